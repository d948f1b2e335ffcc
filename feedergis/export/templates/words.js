/* Messages and numbers in the page's language. web/page.py gives `feederLanguage`. */
const feederWords = (() => {
  "use strict";
  const { tag, direction, messages, digits, point } = feederLanguage;
  Object.assign(document.documentElement, { lang: tag, dir: direction });

  /* A message as parts to append. A value is text, a node or a list of those. A translation is only ever text. */
  const say = (message, values = {}) => (messages[message] ?? message).split(/\{(\w+)\}/)
    .flatMap((part, i) => (i % 2 ? values[part] : part || []));

  return {
    say,
    /* The same as one string, for values that are all text. */
    _: (message, values) => say(message, values).join(""),
    number: (value, places) => (places === undefined ? String(value) : value.toFixed(places))
      .replace(".", point).replace(/\d/g, (digit) => digits[digit]),
  };
})();
