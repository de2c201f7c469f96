// The operator's words, from words.toml.

const words = await (await fetch(`/api/words${location.search}`)).json();
document.documentElement.lang = words.language.code;
document.documentElement.dir = words.language.direction;

export const wordsMistake = words.mistake?.text;

const fill = (text, values) => text.replace(/\{(\w+)\}/g, (blank, name) => values[name] ?? blank);

function find(key) {
  const [section, name] = key.split(".");
  return words[section]?.[name];
}

export const hasWords = (key) => find(key) !== undefined;

// `key` is "section.name", and `values` go where the text has their {names}.
export function say(key, values = {}) {
  if (!hasWords(key)) throw new Error(`words.toml has no ${key}`);
  return fill(find(key), values);
}

const sentences = Object.entries(words.sentences)
  .filter(([english, own]) => english !== own)
  .map(([english, own]) => {
    const parts = english.split(/\{(\w+)\}/);
    const pattern = parts.map((part, i) => (i % 2 ? "(.+?)" : part.replace(/[.*+?^${}()|[\]\\]/g, "\\$&")));
    return [new RegExp(`^${pattern.join("")}$`), parts.filter((_, i) => i % 2), own];
  });

// A message from the program, a sentence at a time.
export function translated(message) {
  const one = (sentence) => {
    for (const [pattern, names, own] of sentences) {
      const match = pattern.exec(sentence);
      if (match) return fill(own, Object.fromEntries(names.map((name, i) => [name, match[i + 1]])));
    }
    return sentence;
  };
  return message.split(/(?<=[.?]) /).map(one).join(" ");
}
