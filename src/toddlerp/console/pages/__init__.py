"""The console's pages, in the menu's order. Each has a module here, and a script in static."""

from toddlerp.console.pages import visits

PAGES = (visits.PAGE,)
