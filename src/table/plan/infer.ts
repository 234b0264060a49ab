// From a column's profile to its type and treatment.
import { SilcaError } from '../../base/errors.js';
import { shellWord } from '../../base/wording.js';
import { MAX_DIGITS } from '../../engine/parameters.js';
import { equalityOf, ruleToRecord } from '../../types/fingerprints.js';
import { BOOLEAN, withMembers } from '../../types/type.js';
import { type Column, type NumberColumn, type Treatment, typeOf } from '../columns.js';
import { MAX_FIELD_BYTES } from '../limits.js';
import { type Remark, note, warning } from '../remark.js';
import type { Field } from '../source.js';
import type { DateOrder } from '../values/dates.js';
import type { DecimalMark } from '../values/numbers.js';
import { keepAsText } from '../values/remedies.js';
import { type ColumnProfile, valuesIn } from './profile.js';
import type { Declared } from './tpch.js';

export interface Evidence {
  name: string;
  header?: string;
  field: Field;
  profile: ColumnProfile;
  decimalMark?: DecimalMark;
  declared?: Declared;
  /** Whether the profile covers every row, and not only the head of a pipe. */
  isComplete: boolean;
  isKey: boolean;
}

export interface Choices {
  /** What the user asked for this column. */
  treatment?: Treatment;
  isText?: boolean;
  /** The column of a table that exists, which these values are to join. */
  like?: Column;
  /** What becomes of a number, and of anything else, when they asked for nothing. */
  numbers: Treatment;
  others: Treatment;
  dateOrder?: DateOrder;
  round?: number;
}

export interface Inference {
  column: Column;
  remarks: Remark[];
  /** Some field does not fit the column. A second look will say which. */
  isSuspect?: boolean;
}

/** MySQL's DECIMAL. */
const SQL_DECIMAL = { digits: 65, decimals: 30 };

/** Readable columns get room to spare, which costs no storage and lets other files be appended. */
const ROOMY = { digits: 18, length: 255 };

const CODE_NAME = /zip|code$|phone$|(?<![a-z])(tel|fax|number|no|nr|ref|sku|isbn|ean|ssn|fips)$/i;

export function inferColumn(evidence: Evidence, choices: Choices): Inference {
  const inference = inferKind(evidence, choices);
  const { like, isText } = choices;
  const sql = isText ? undefined : (ownType(evidence) ?? like?.sql);
  const typed = sql === undefined ? inference.column : { ...inference.column, sql };
  const column = typed.type === 'text' && evidence.field.isUtc && !isText ? { ...typed, utc: true } : typed;
  if (column.treatment !== 'fingerprint') return { ...inference, column };
  const type = typeOf(column);
  const rule = like ? like.rule : ruleToRecord(type);
  const isUseless = !like && equalityOf(type, rule) === undefined;
  const doubt = warning(
    `${column.name} is ${withMembers(sql ?? '')}, whose equality its fingerprints cannot follow. A query will compare it here, and a unique index tells apart all that is spelt differently.`,
  );
  return {
    ...inference,
    column: rule === undefined ? column : { ...column, rule },
    remarks: [...inference.remarks, ...(isUseless ? [doubt] : [])],
  };
}

/** The type that holds timestamps of up to that many characters. MySQL has none for nanoseconds. */
function timestampType(longest: number): string | undefined {
  const decimals = longest - '2024-01-31 12:00:00.'.length;
  if (decimals <= 0) return 'DATETIME';
  if (decimals <= 3) return 'DATETIME(3)';
  return decimals <= 6 ? 'DATETIME(6)' : undefined;
}

function ownType({ field, profile }: Evidence): string | undefined {
  if (field.sql !== undefined) return field.sql;
  if (field.type === 'timestamp') return timestampType(profile.longest);
  if (field.type === 'bytes') return 'MEDIUMBLOB';
  return field.type === 'boolean' ? BOOLEAN : undefined;
}

function inferKind(evidence: Evidence, choices: Choices): Inference {
  const { name, field, profile, declared } = evidence;
  const { treatment } = choices;
  const numbers = profile.numbers + profile.contrary;
  const others = profile.words + profile.dates;
  const isClean = others + profile.contrary === 0;
  const asNumber = treatment ?? (evidence.isKey ? choices.others : choices.numbers);
  const asOther = treatment ?? choices.others;

  if (choices.like) return columnLike(choices.like, evidence, choices);
  if (treatment === 'encrypt') return numberColumn(evidence, choices, 'encrypt');
  if (field.holdsNumbers && treatment === undefined)
    return textColumn(evidence, 'seal', `${name} is JSON that may hold numbers, so it is sealed.`);
  if (choices.isText || declared?.length !== undefined) return textColumn(evidence, asOther);
  if (field.type === 'number') return numberColumn(evidence, choices, asNumber);
  if (field.type === 'boolean') {
    return {
      ...numberColumn(evidence, choices, asOther),
      remarks: field.sql ? [] : [note(`${name} is stored as 1 for true and 0 for false.`)],
    };
  }
  if (field.type === 'date')
    return { column: { name, header: evidence.header, treatment: asOther, type: 'date' }, remarks: [] };
  if (field.type !== undefined) return textColumn(evidence, asOther);
  if (profile.addresses * 2 > valuesIn(profile) && evidence.decimalMark !== ',') {
    const remark = `${name} holds addresses such as 192.168.100.200, so it stays text. If dots group its digits, pass --decimal-mark comma.`;
    return textColumn(evidence, asOther, remark);
  }
  if (profile.codes > 0 && (asNumber !== 'encrypt' || profile.fractions + profile.negatives === 0)) {
    const isUniform = profile.bytes === numbers * profile.longest;
    if (asNumber !== 'encrypt' || CODE_NAME.test(name) || isUniform || profile.codes * 20 >= numbers) {
      return textColumn(evidence, asOther, `${name} holds codes such as 007, so it stays text.`);
    }
    if (isClean) {
      throw new SilcaError(
        'input',
        `a few numbers in column ${name} have leading zeros, so it could hold codes or amounts`,
        `If they are amounts, name it in --encrypt, with every other column to encrypt. If they are codes, pass --seal ${shellWord(name)}, or leave them readable with --clear ${shellWord(name)}.`,
      );
    }
  }
  // A mostly numeric column must not become readable text because of a few bad fields.
  if (numbers > 0 && numbers >= others && (isClean || asNumber === 'encrypt')) {
    return numberColumn(evidence, choices, asNumber);
  }
  if (numbers + others === 0) {
    // Nothing shows what it holds. Marks alone may be text, as in NA for Namibia, unless numbers may yet follow.
    const mayBeNumber = profile.nullMarks === 0 || !evidence.isComplete;
    if (!mayBeNumber || asNumber !== 'encrypt') return textColumn(evidence, asOther);
    const guess = `${name} is empty, so that it holds numbers is a guess. If it is for text, pass ${keepAsText(name)}.`;
    return { ...numberColumn(evidence, choices, asNumber), remarks: [note(guess)] };
  }
  return dateColumn(evidence, choices, asOther);
}

/** A few rows may look like another type than the whole table did. */
function columnLike(like: Column, evidence: Evidence, choices: Choices): Inference {
  const { name, header, profile } = evidence;
  const { treatment } = like;
  if (like.type === 'text') return textColumn(evidence, treatment);
  if (like.type === 'number') return numberColumn(evidence, choices, treatment);
  const order = choices.dateOrder ?? orderOf(profile);
  return { column: { name, header, treatment, type: 'date', order }, remarks: [], isSuspect: true };
}

function orderOf({ dayFirst, monthFirst }: ColumnProfile): DateOrder | undefined {
  if (dayFirst > 0) return 'dmy';
  return monthFirst > 0 ? 'mdy' : undefined;
}

function numberColumn(evidence: Evidence, { round }: Choices, treatment: Treatment): Inference {
  const { name, header, profile, declared } = evidence;
  const decimalMark = evidence.field.type === 'number' ? '.' : evidence.decimalMark;
  let { digits } = profile;
  const decimals = Math.max(profile.decimals, declared?.decimals ?? 0, evidence.field.decimals ?? 0);
  if (treatment !== 'encrypt') {
    if (digits + decimals > SQL_DECIMAL.digits || decimals > SQL_DECIMAL.decimals) {
      return textColumn(evidence, treatment, `${name} has more digits than a DECIMAL holds, so it stays text.`);
    }
    digits = Math.max(digits, declared?.digits ?? ROOMY.digits);
  }
  const column: NumberColumn = { name, header, treatment, type: 'number', digits, decimals, decimalMark };
  const remarks: Remark[] = [];
  if (treatment === 'encrypt' && round !== undefined && (round < decimals || !evidence.isComplete)) {
    // Rounding 9.99 makes a digit more, if there is room for one.
    Object.assign(column, { digits: digits + round < MAX_DIGITS ? digits + 1 : digits, decimals: round, round: true });
    remarks.push(note(`${name} is rounded to ${round} decimals.`));
  }
  if (decimalMark && profile.unsure > 0 && profile.sure === 0) {
    remarks.push(
      note(`${name} is read with the decimal mark "${decimalMark}". If that is wrong, pass --decimal-mark.`),
    );
  }
  if (profile.percents > 0 && profile.percents < profile.numbers) {
    remarks.push(warning(`${name} mixes numbers with and without a percent sign: 5% is stored as 0.05, and 5 as 5.`));
  } else if (profile.percents > 0) remarks.push(note(`${name} has percent signs: 5% is stored as 0.05.`));
  if (profile.currencies.length > 1) {
    remarks.push(
      warning(`${name} mixes the currencies ${profile.currencies.join(' ')}, and only the amounts are stored.`),
    );
  }
  const isAmbiguous = decimalMark === undefined && profile.unsure > 0;
  return { column, remarks, isSuspect: isAmbiguous || profile.words + profile.dates + profile.contrary > 0 };
}

function dateColumn(evidence: Evidence, { dateOrder }: Choices, treatment: Treatment): Inference {
  const { name, header, profile } = evidence;
  const { dates, dayFirst, monthFirst, eitherOrder } = profile;
  const others = profile.words + profile.numbers + profile.contrary;
  const stays = (reason: string): Inference => textColumn(evidence, treatment, `${name} stays text: ${reason}.`);
  if (profile.shortYears * 2 > dates + others) return stays('its years have only two digits');
  if (dates <= others) return textColumn(evidence, treatment);
  if (others > 0) return stays('not all of its values are dates');

  const order = dateOrder ?? orderOf(profile);
  if ((order === 'dmy' ? monthFirst : dayFirst) > 0) return stays('its dates are not all in one order');
  if (!order && eitherOrder > 0) return stays('day and month could be either way round. Say which with --date-order');
  return { column: { name, header, treatment, type: 'date', order }, remarks: [] };
}

function textColumn(evidence: Evidence, treatment: Treatment, reason?: string): Inference {
  const { name, header, profile, declared, isComplete } = evidence;
  const fitting = [declared?.length ?? ROOMY.length, ROOMY.length].find((room) => profile.longest <= room);
  // The head of a pipe says little about the longest text to come.
  const isSafe = isComplete || declared !== undefined || profile.longest * 8 <= ROOMY.length;
  const length = treatment === 'clear' && isSafe && fitting ? fitting : MAX_FIELD_BYTES;
  return { column: { name, header, treatment, type: 'text', length }, remarks: reason ? [note(reason)] : [] };
}
