// Who gets in. The port hands out plaintext, so nobody does without the password.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Channel } from '../wire/channel.js';
import { WireError } from '../wire/errors.js';
import {
  CAN,
  type Hello,
  NATIVE,
  type Plugin,
  SHA2,
  newNonce,
  proves,
  readHello,
  writeGreeting,
  writeProved,
  writeSwitch,
} from '../wire/handshake.js';
import { STATUS } from '../wire/replies.js';
import { greetedVersion } from './facts.js';
import { LIMITS } from './limits.js';
import type { Shared } from './shared.js';
import { USER } from './stand-ins.js';

export interface Visitor {
  channel: Channel;
  connection: number;
  /** Where it comes from. All who use a socket come from the same place. */
  address: string;
}

export interface Login extends Pick<Hello, 'abilities' | 'collation'> {
  database?: Buffer;
  plugin: Plugin;
}

/** utf8mb4_general_ci, which every client knows. */
const GREETED_COLLATION = 45;

export class Gate {
  /** For each address, the verdict on the last password that has come from it. */
  private readonly turns = new Map<string, Promise<boolean>>();

  constructor(
    private readonly shared: Shared,
    private readonly password: string,
  ) {}

  async admit(visitor: Visitor): Promise<Login> {
    const { channel, connection } = visitor;
    const { facts, tls } = this.shared;
    const nonce = newNonce();
    const greeting = { version: greetedVersion(facts), connection, nonce, collation: GREETED_COLLATION };
    writeGreeting(channel.out, { ...greeting, status: STATUS.autocommit, hasTls: tls !== undefined });
    await channel.flush();

    let hello = readHello(await channel.read(LIMITS.loginPacketBytes));
    if (tls && !hello.login && hello.abilities & CAN.tls) {
      channel.secure(tls.context);
      hello = readHello(await channel.read(LIMITS.loginPacketBytes));
    }
    const { abilities, collation, login } = hello;
    if (!login) throw new WireError('ER_HANDSHAKE_ERROR', 'Bad handshake');
    if (tls?.isRequired && !channel.isSecure)
      throw new WireError('ER_SECURE_TRANSPORT_REQUIRED', 'This port takes only connections that use TLS');

    const plugin = login.plugin === NATIVE ? NATIVE : SHA2;
    // A client that does not have the plugin of the greeting names its own, and waits to be asked for a proof.
    if (plugin !== login.plugin || (plugin === NATIVE && login.proof.length === 0))
      await this.challenge(visitor, login.user, plugin);
    else await this.check(visitor, login.user, plugin, nonce, login.proof);
    return { abilities, collation, database: login.database, plugin };
  }

  /** Asks for a new proof. */
  async challenge(visitor: Visitor, user: Buffer, plugin: Plugin): Promise<void> {
    const { channel } = visitor;
    const nonce = newNonce();
    writeSwitch(channel.out, plugin, nonce);
    await channel.flush();
    await this.check(visitor, user, plugin, nonce, await channel.read(LIMITS.loginPacketBytes));
  }

  /** Right passwords wait their turn too. Otherwise a guesser would take silence for a no, and not wait for it. */
  private async check(
    { channel, address }: Visitor,
    user: Buffer,
    plugin: Plugin,
    nonce: Buffer,
    proof: Buffer,
  ): Promise<void> {
    const judge = async (): Promise<boolean> => {
      const isRight = proves(proof, plugin, nonce, this.password) && user.toString() === USER;
      if (!isRight) await sleep(LIMITS.penaltyMs, undefined, { signal: this.shared.closing });
      return isRight;
    };
    const verdict = (this.turns.get(address) ?? Promise.resolve(true)).then(judge).catch(() => false);
    this.turns.set(address, verdict);
    const isRight = await verdict;
    if (this.turns.get(address) === verdict) this.turns.delete(address);
    if (isRight) return writeProved(channel.out, plugin);
    this.shared.onNote(`A login from ${address} was refused.`);
    throw new WireError('ER_ACCESS_DENIED_ERROR', `Access denied. Log in as '${USER}', with the port's own password.`);
  }
}
