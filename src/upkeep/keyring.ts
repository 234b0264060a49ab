// The keys that a rekey reads with. A table may have the new one already, if an earlier attempt was cut off at its very end.
import { SilcaError } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { type SecretKey, wipeKey } from '../engine/keys.js';
import { wrongKey } from '../engine/scheme.js';
import { Home, type HomeOptions } from '../keys/home.js';
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import { CheckedTables } from '../mysql/trust/checked.js';
import { KnownTables } from '../mysql/trust/known-tables.js';
import { keyIdOfView } from '../store/view.js';
import { notEncrypted } from './describe.js';

export interface KeyringOptions extends HomeOptions, Pick<Observer, 'onNote'> {
  /** The home that has the present key. By default that is `home` too, and the key stays. */
  fromHome?: string;
  /** The passphrase of that key. By default `passphrase`. */
  fromPassphrase?: HomeOptions['passphrase'];
}

export class Keyring {
  private readonly own: Home;
  private readonly old: Home;
  private readonly secrets = new Map<Home, SecretKey>();

  constructor(private readonly options: KeyringOptions) {
    const { fromHome, fromPassphrase = options.passphrase } = options;
    this.own = new Home(options);
    this.old = fromHome === undefined ? this.own : new Home({ home: fromHome, passphrase: fromPassphrase });
  }

  /** The key of a table or a view, and the tables as the home of that key knows them. */
  async holderOf(snapshot: Snapshot, name: string): Promise<{ key: SecretKey; tables: CheckedTables }> {
    const { claim, sealedView } = await snapshot.table(name);
    const keyId =
      sealedView === undefined ? [...(claim?.runs.values() ?? [])].at(0)?.keyId : keyIdOfView(name, sealedView);
    if (keyId === undefined) throw notEncrypted(name);
    const home = await this.homeOf(keyId, name);
    const key = this.secrets.get(home) ?? (await this.unlock(home, name));
    return { key, tables: new CheckedTables(snapshot, new KnownTables(home.paths.tables), key) };
  }

  wipe(): void {
    for (const key of this.secrets.values()) wipeKey(key);
  }

  private async homeOf(keyId: string, name: string): Promise<Home> {
    const { id } = await this.old.publicKey();
    if (id === keyId) return this.old;
    if ((await this.own.publicKey()).id === keyId) return this.own;
    const { problem } = wrongKey(keyId, id).at(`table ${name}`);
    throw new SilcaError('key', problem, "Point --from-home at the folder that holds the table's present key.");
  }

  private async unlock(home: Home, name: string): Promise<SecretKey> {
    if (home !== this.old) this.options.onNote?.(`Table ${name} has this home's key already, and keeps it.`);
    const key = await home.secretKey();
    this.secrets.set(home, key);
    return key;
  }
}
