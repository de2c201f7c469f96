"""The console's pages, in the menu's order. Each has a module here, and a script in static."""

from toddlerp.console.pages import live, overview, review, settings, start, visit, visits

PAGES = (visits.PAGE, start.PAGE, live.PAGE, visit.PAGE, review.PAGE, overview.PAGE, settings.PAGE)
