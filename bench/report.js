// The results as Markdown tables and charts. The paper's figures are from its evaluation section.
import { barChart, figure } from './chart.js';

const table = (header, rows) =>
  [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const seconds = (figures) => figure(figures.seconds);

export function targets({ methods, packed, warming, encryption: e, database: d }) {
  const prices = methods.at(-1);
  const against = (scheme, other) => prices[scheme][other].online / prices[scheme].ours.online;
  const peaks = JSON.stringify([
    warming.silca[2],
    warming.silcaz[2],
    warming.packed[2],
    { ...e, parse: 0, script: 0 },
    d,
  ]).matchAll(/egabytes":([\d.]+)/g);
  const faster = (what, measured, must, aim, paper) => ({
    what,
    measured,
    must,
    aim,
    paper,
    isMet: measured >= must,
    unit: 'x',
  });
  const within = (what, measured, must, aim, paper, unit = 'x') => ({
    what,
    measured,
    must,
    aim,
    paper,
    isMet: measured <= must,
    unit,
    isCeiling: true,
  });
  return [
    faster('`silca` online step, against fresh CKKS', against('silca', 'fresh'), 50, 100, '29x'),
    faster('`silcaz` online step, against fresh BGV', against('silcaz', 'fresh'), 50, 100),
    faster('`silca` online step, against Rache+', against('silca', 'rache'), 13, 65, '12.6x'),
    faster('`silcaz` online step, against Rache', against('silcaz', 'rache'), 13, 65, '65x'),
    faster('`packed` online step, against batch encryption', packed.batch.online / packed.ours.online, 100, 300),
    faster("`encrypt`, warm, against the user's script", e.script.seconds / e.warm.seconds, 8, 15),
    faster("`encrypt`, cold, against the user's script", e.script.seconds / e.cold.seconds, 2.5, 5),
    faster('`encrypt`, warm, against csv-stream merely parsing', e.parse.seconds / e.warm.seconds, 3),
    faster('`encrypt` of fully quoted rows, against unquoted', e.warm.seconds / e.quoted.seconds, 0.67),
    faster(
      '`warm` of `packed` on two threads, against one',
      warming.packed[1].seconds / warming.packed[2]?.seconds,
      1.8,
      1.95,
      '1.96x',
    ),
    within('`--db` load, against LOAD DATA of the plaintext', d.load.secret.seconds / d.load.plain.seconds, 1.8, 1.2),
    within('size in the database, against plaintext', d.load.secret.bytes / d.load.plain.bytes, 1.7, 1.3),
    within('Q1 with the plugin, against plaintext', d.q1.plugin.seconds / d.q1.plain.seconds, 1.5, 1),
    within(
      'peak memory of any command, on two threads',
      Math.max(...[...peaks].map((match) => Number(match[1]))),
      512,
      256,
      '65 to 146 GB',
      ' MB',
    ),
  ];
}

const PAPER_PRIMITIVES = {
  Enc: ['2,470', '48,200'],
  EvalAdd: ['130', '190'],
  EvalAddPlain: ['110', '1,940'],
  EvalMulPlain: ['0.07', '0.11'],
  kernel: ['', ''],
};

function methodsTable(methods, scheme, rache) {
  const header = [
    'dataset',
    'degree',
    'fresh',
    'fresh, secret key',
    rache,
    'online',
    'offline',
    'combining refill',
    'whole dataset, online (s)',
  ];
  const rows = methods.map(({ name, origin, count, [scheme]: m }) => {
    if (!m) return [`${name} (${origin})`, ...Array(8).fill('')];
    const micro = [
      m.fresh.online,
      m.freshSecret.online,
      m.rache.online,
      m.ours.online,
      m.ours.offline,
      m.combining.offline,
    ];
    return [`${name} (${origin})`, m.degree, ...[...micro, (m.ours.online * count) / 1e6].map(figure)];
  });
  return table(header, rows);
}

/** By the names of their places in docs/performance.md. */
export function sections(results) {
  const { machine, lineitem, primitives, methods, packed, warming, encryption: e, database: d } = results;
  const limit = (value, { unit, isCeiling }) =>
    value === undefined ? '' : `${isCeiling ? 'within ' : ''}${value}${unit}`;
  const run = (name, figures) => [
    name,
    seconds(figures),
    figures.offlineSeconds ? figure(figures.offlineSeconds) : '',
    figures.megabytes ? figure(figures.megabytes) : '',
  ];
  const runHeader = ['', 'seconds', 'offline seconds', 'peak MB'];
  return {
    machine: `${machine}, MariaDB ${d.version}. lineitem has ${figure(lineitem.rows)} rows (${lineitem.origin}) in ${figure(lineitem.bytes / 1e6)} MB. Each dataset is sampled at ${methods.at(-1).sampled} values.`,
    targets: table(
      ['what', 'measured', 'must reach', 'aim', 'the paper'],
      targets(results).map((t) => [
        t.what,
        `**${t.measured.toPrecision(3)}${t.unit}**${t.isMet ? '' : ' (missed)'}`,
        limit(t.must, t),
        limit(t.aim, t),
        t.paper ?? '',
      ]),
    ),
    primitives: table(
      ['µs', 'CKKS', 'BGV', "the paper's CKKS", "the paper's BGV"],
      Object.entries(PAPER_PRIMITIVES).map(([name, paper]) => [
        name === 'kernel' ? "EvalMulPlain, Silca's kernel" : name,
        ...['silca', 'silcaz'].map((scheme) => figure(primitives[scheme][name].microseconds)),
        ...paper,
      ]),
    ),
    ckks: methodsTable(methods, 'silca', 'Rache+'),
    bgv: methodsTable(methods, 'silcaz', 'Rache'),
    packed: table(
      ['µs for 4096 values', 'online', 'offline'],
      [
        ['node-seal batch encryption', figure(packed.batch.online), ''],
        ['`packed`, masks from the public key', figure(packed.ours.online), figure(packed.ours.offline)],
        ['`packed`, masks from the secret key', figure(packed.oursSecret.online), figure(packed.oursSecret.offline)],
      ],
    ),
    warming: table(
      [`${figure(warming.masks)} masks`, 'threads', 'seconds', 'peak MB'],
      ['silca', 'silcaz', 'packed'].flatMap((scheme) =>
        Object.entries(warming[scheme]).map(([threads, figures]) => [
          `\`${scheme}\``,
          threads,
          seconds(figures),
          figure(figures.megabytes),
        ]),
      ),
    ),
    encryption: table(runHeader, [
      run('csv-stream, parsing only', e.parse),
      run("the user's script", e.script),
      run('`silca encrypt`, warm', e.warm),
      run('the same, a tenth of the rows', e.tenth),
      run('the same, every field quoted', e.quoted),
      run('`silca encrypt`, cold', e.cold),
      run('the same, with only the public key', e.coldPublic),
    ]),
    database: table(runHeader, [
      run(`LOAD DATA of the plaintext, which takes ${figure(d.load.plain.bytes / 1e6)} MB`, d.load.plain),
      run(`\`silca encrypt --db\`, which takes ${figure(d.load.secret.bytes / 1e6)} MB`, d.load.secret),
      run('`silca decrypt --db`', d.decrypt),
      ...['q1', 'q6'].flatMap((name) => [
        run(`${name.toUpperCase()} on the plaintext`, d[name].plain),
        run(`${name.toUpperCase()} with the plugin`, d[name].plugin),
        run(`${name.toUpperCase()} without it`, d[name].fetched),
      ]),
    ]),
  };
}

/** By file name. */
export function charts({ methods, encryption: e, database: d }) {
  const byDataset = (scheme, base, rache) =>
    barChart({
      title: `Encrypting one value in ${base}`,
      unit: 'microseconds',
      isLog: true,
      series: [`fresh ${base}`, rache, `${scheme}, online`, `${scheme}, offline`],
      groups: Object.fromEntries(
        methods.flatMap(({ name, [scheme]: m }) =>
          m ? [[name, [m.fresh.online, m.rache.online, m.ours.online, m.ours.offline]]] : [],
        ),
      ),
    });
  return {
    'ckks.svg': byDataset('silca', 'CKKS', 'Rache+'),
    'bgv.svg': byDataset('silcaz', 'BGV', 'Rache'),
    'lineitem.svg': barChart({
      title: 'lineitem, from file to answer',
      unit: 'seconds',
      series: ['plaintext', "the user's script", 'Silca', 'Silca, offline'],
      groups: {
        'encrypt, warm': [undefined, e.script.seconds, e.warm.seconds, e.warm.offlineSeconds],
        'encrypt, cold': [undefined, e.script.seconds, e.cold.seconds],
        'load into MariaDB': [d.load.plain.seconds, undefined, d.load.secret.seconds, d.load.secret.offlineSeconds],
        Q1: [d.q1.plain.seconds, undefined, d.q1.plugin.seconds],
        Q6: [d.q6.plain.seconds, undefined, d.q6.plugin.seconds],
      },
    }),
  };
}
