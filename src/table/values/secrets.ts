// Fields that look like something to protect. These are guesses for a warning, and change no column's treatment.

export const SECRETS = ['amounts', 'cards', 'identities', 'emails'] as const;
export type Secret = (typeof SECRETS)[number];

/** No value that is looked for is longer, and on this much no pattern takes long. */
const MOST_CHARACTERS = 300;

const EMAIL = /[\p{L}\p{N}]@[\p{L}\p{N}-]+(\.[\p{L}\p{N}-]+)*\.\p{L}{2,}/u;
const CARD = /^(3[47]\d{13}|[2-6]\d{15}|[456]\d{18})$/;

const IDENTITIES = [
  /^\d{3}-\d\d-\d{4}$/, // United States
  /^[A-Z]{2} ?(\d\d ?){3}[A-D]$/, // United Kingdom
  /^\d{3}\.\d{3}\.\d{3}-\d\d$/, // Brazil
  /^([XYZ]\d{7}|\d{8})-?[A-Z]$/, // Spain
  /^[A-Z]{6}\d\d[A-Z]\d\d[A-Z]\d{3}[A-Z]$/, // Italy
  /^[12] \d\d \d\d \d[\dAB] \d{3} \d{3}( \d\d)?$/, // France
  /^(19|20)?\d\d[01]\d[0-3]\d[-+]\d{4}$/, // Sweden
  /^756\.\d{4}\.\d{4}\.\d\d$/, // Switzerland
  /^[2-9]\d{3} \d{4} \d{4}$/, // India
  /^[1-9]\d{5}(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d{4}[\dX]$/, // China
];

const FIGURE = String.raw`[-+−(]?\d[\d.,'’ ]*\)?`;
const UNITS = String.raw`k|m|mn|bn?|mio|million|billion|cr|dr|kg|lbs?|p\.? ?a\.?|(\/|per )\p{L}+|dollars?|euros?|pounds?|円|元`;
const AMOUNTS = [
  new RegExp(String.raw`\p{Sc} ?${FIGURE}|\d ?\p{Sc}`, 'u'),
  new RegExp(String.raw`^([~<>≈]|ca?\. ?|about )?${FIGURE}(k?[-–]${FIGURE})?(${UNITS})\.?$`, 'iu'),
  // A spreadsheet's mark for text, before what is no code.
  new RegExp(String.raw`^'(?=.*\d[.,]\d)${FIGURE}$`, 'u'),
  // A currency's code, or another short unit.
  new RegExp(String.raw`^[A-Z]{3} ${FIGURE}$|^${FIGURE} (\p{Ll}{1,3}|[A-Z]{3})$`, 'u'),
];

function passesLuhn(digits: string): boolean {
  const weighed = [...digits].reverse().map((digit, i) => Number(digit) * (i % 2 === 0 ? 1 : 2));
  return weighed.reduce((sum, n) => sum + (n > 9 ? n - 9 : n), 0) % 10 === 0;
}

/** A field that is a number already is not counted among the amounts. */
export function secretIn(field: string, isNumber: boolean): Secret | undefined {
  const text = field.slice(0, MOST_CHARACTERS).trim();
  if (text.includes('@') && EMAIL.test(text)) return 'emails';
  if (!/\d/.test(text) || (isNumber && text.length < 11)) return undefined;
  const digits = text.replace(/[ -]/g, '');
  if (CARD.test(digits) && passesLuhn(digits)) return 'cards';
  if (IDENTITIES.some((pattern) => pattern.test(text))) return 'identities';
  return !isNumber && text.length <= 40 && AMOUNTS.some((pattern) => pattern.test(text)) ? 'amounts' : undefined;
}
