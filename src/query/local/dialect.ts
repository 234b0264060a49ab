import type { Habits } from '../../mysql/server.js';
import { usualName } from '../../types/collations.js';
import { Zone } from '../../types/zones.js';
import { checkCollation } from '../server/weights.js';
import { SESSION_COLLATION, quote } from './values.js';

/** What a translation knows of the server, and what it will have to learn before it can run. */
export class Dialect {
  readonly collations = new Set<string>();
  readonly zones = new Set<string>();

  /** `constants` is the collation that the session gives to a query's own texts. */
  constructor(
    readonly habits: Habits,
    readonly constants: string,
  ) {}

  nameOf(collation: string): string {
    return collation === SESSION_COLLATION ? this.constants : usualName(collation);
  }

  /** SQL for the name by which a scalar finds it. */
  collation(collation: string): string {
    const name = this.nameOf(collation);
    checkCollation(name);
    this.collations.add(name);
    return quote(name);
  }

  /** The same for a time zone. */
  zone(name: string): string {
    if (!Zone.fixed(name)) this.zones.add(name);
    return quote(name);
  }
}
