// A source that is slow to let go, and a sink that tells whether it has.
import { setTimeout as sleep } from "node:timers/promises";

let reading = 0;

export const source = {
  open: () => ({ schema: [], scan: () => ({ shared: undefined, splits: Array(100).fill({}) }) }),
  read(_, { task }) {
    task.keep(
      "handle",
      () => reading++,
      () => sleep(100).then(() => reading--),
    );
    return [{ length: 10, columns: [] }];
  },
};

export const sink = {
  open: (_, { note }) => ({
    put() {},
    commit: async () => note(`Reads open at the commit: ${reading}`),
    abort: async () => {},
  }),
};
