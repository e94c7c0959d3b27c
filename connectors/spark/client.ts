import { parseAddress } from "./address.js";
import { Channel } from "./channel.js";
import { hasCondition } from "./failure.js";
import type { ConnectToSpark, SparkSession } from "./options.js";
import { SESSION_GONE, Session } from "./session.js";

const CONNECT_MILLISECONDS = 5000;

/** Nothing is sent before the first job. */
export const connect: ConnectToSpark = (options) => {
  const address = parseAddress(options.address);
  const channel = new Channel(address);
  let current = new Session(channel, address, options);

  async function session(signal: AbortSignal, mayRenew = true): Promise<SparkSession> {
    const tried = current;
    try {
      await channel.connect({ milliseconds: CONNECT_MILLISECONDS, signal });
      await tried.configure(signal);
      return tried;
    } catch (error) {
      if (!mayRenew || !hasCondition(error, SESSION_GONE)) throw await tried.translate(error);
      if (current === tried) current = new Session(channel, address, options);
      return session(signal, false);
    }
  }

  return {
    label: address.target,
    session,
    async close() {
      await current.release();
      channel.close();
    },
  };
};
