// Superset, through its own API and in a browser. SILCA_TEST_PICTURE names a file for the picture of its chart.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { file, ok, owner, run, scratch, start, until } from '../support/index.js';
import { launchPort, shop } from '../support/port.js';
import { fromCondaForge } from '../support/programs.js';
import { freePort } from '../support/server.js';

const PACKAGES = [
  'superset=4.1.2',
  'python=3.11',
  'mysqlclient',
  'marshmallow<4',
  'setuptools<81',
  'flask-limiter<3.13',
];

/** Every request is the administrator's, so that the browser need not log in. */
const CONFIGURATION = `
SECRET_KEY = 'only for this test'
WTF_CSRF_ENABLED = False
TALISMAN_ENABLED = False

def FLASK_APP_MUTATOR(app):
    import flask, flask_login

    @app.before_request
    def log_in():
        flask.g.user = app.appbuilder.sm.find_user('admin')
        flask_login.login_user(flask.g.user)
`;

let db, port, superset, origin, databaseId, datasetId;

async function api(path, body) {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(`${origin}/api/v1/${path}`, {
    method: body ? 'POST' : 'GET',
    headers,
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
  return response.json();
}

beforeAll(async () => {
  const me = await owner();
  db = await shop(me);
  port = await launchPort(me, db.secret, ['--port', '0'], 'secret');
  const program = join(fromCondaForge('superset', PACKAGES), 'superset');
  const env = {
    FLASK_APP: 'superset',
    SUPERSET_HOME: scratch(),
    SUPERSET_CONFIG_PATH: file('superset_config.py', CONFIGURATION),
    SCARF_ANALYTICS: 'false',
  };
  const admin = ['username', 'password', 'firstname', 'lastname', 'email'].map((flag) => `--${flag}=admin`);
  for (const args of [['db', 'upgrade'], ['fab', 'create-admin', ...admin], ['init']])
    await ok(run(program, args, { env }));
  const number = await freePort();
  superset = start(program, ['run', '--host=127.0.0.1', `--port=${number}`, '--with-threads'], { env });
  origin = `http://127.0.0.1:${number}`;
  await until(() =>
    fetch(`${origin}/health`).then(
      ({ ok: isUp }) => isUp,
      () => false,
    ),
  );
  const uri = `mysql://silca:secret@127.0.0.1:${port.port}/${db.secret.name}`;
  databaseId = (await api('database/', { database_name: 'Silca', sqlalchemy_uri: uri })).id;
  datasetId = (await api('dataset/', { database: databaseId, schema: db.secret.name, table_name: 'sale' })).id;
}, 900_000);

afterAll(async () => {
  superset?.kill();
  await Promise.all([superset?.done, port.stop()]);
});

const SUM = { expressionType: 'SIMPLE', aggregate: 'SUM', column: { column_name: 'amount' }, label: 'SUM(amount)' };

test('it lists the tables with their true types, and runs SQL', async () => {
  const tables = await api(`database/${databaseId}/tables/?q=(schema_name:${db.secret.name})`);
  expect(tables.result.map(({ value }) => value)).toEqual(['hidden', 'region', 'sale', 'shown']);
  const { columns } = (await api(`dataset/${datasetId}`)).result;
  expect(columns.map(({ column_name: name, type }) => `${name} ${type.replace(/ .*[a-z].*/, '')}`)).toEqual([
    'id INTEGER',
    'region VARCHAR(8)',
    'buyer VARCHAR(20)',
    'sold DATE',
    'amount DECIMAL(9, 2)',
  ]);
  const sql = "SELECT COUNT(*) AS n FROM sale WHERE buyer = 'ann' AND amount > 200";
  expect((await api('sqllab/execute/', { database_id: databaseId, schema: db.secret.name, sql })).data).toEqual([
    { n: 2 },
  ]);
});

test.each(['P1D', 'P1W', '1969-12-29T00:00:00Z/P1W', 'P1M', 'P3M', 'P1Y'])(
  "an encrypted sum by a sealed date, in steps of %s, is the twin's",
  async (timeGrain) => {
    const axis = { columnType: 'BASE_AXIS', expressionType: 'SQL', label: 'sold', sqlExpression: 'sold', timeGrain };
    const filters = [{ col: 'sold', op: 'TEMPORAL_RANGE', val: '2024-01-10 : 2024-12-31' }];
    const { result } = await api('chart/data', {
      datasource: { id: datasetId, type: 'table' },
      queries: [{ columns: [axis], metrics: [SUM], filters, row_limit: 1000 }],
    });
    const [{ data, query }] = result;
    const expected = await db.truth(query.replaceAll(db.secret.name, db.plain.name));
    expect(data.length).toBeGreaterThan(0);
    expect(data.map((row) => [row.sold, Number(row[SUM.label])])).toEqual(
      expected.map(([day, sum]) => [Date.parse(day.slice(0, 10)), Number(sum)]),
    );
  },
);

test('a browser draws the chart', async () => {
  const kind = 'echarts_timeseries_bar';
  const params = {
    viz_type: kind,
    datasource: `${datasetId}__table`,
    x_axis: 'sold',
    time_grain_sqla: 'P1M',
    metrics: [SUM],
    groupby: ['region'],
  };
  const look = {
    stack: 'Stack',
    show_legend: true,
    y_axis_title: SUM.label,
    y_axis_title_margin: 40,
    y_axis_title_position: 'Left',
  };
  const { id } = await api('chart/', {
    ...{ slice_name: 'Sales', viz_type: kind, datasource_id: datasetId, datasource_type: 'table' },
    params: JSON.stringify({ ...params, ...look }),
  });
  const { stdout } = await ok(
    run('chromium', [
      ...[
        '--headless',
        '--no-sandbox',
        `--user-data-dir=${scratch()}`,
        '--window-size=800,460',
        '--virtual-time-budget=20000',
      ],
      // It may reach nothing but this Superset.
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      `--screenshot=${process.env.SILCA_TEST_PICTURE ?? join(scratch(), 'chart.png')}`,
      '--dump-dom',
      `${origin}/explore/?slice_id=${id}&standalone=1`,
    ]),
  );
  expect(stdout).toMatch(/<canvas[^>]*data-zr-dom-id/);
});
