// Keeps a table equal to a stream's result: an epoch's deletions, and then its rows.
import type { ChangeSupport, WriteContext } from "millrace/connector";
import { SpillList } from "millrace/connector/columns";
import { readColumns, readFacts } from "../catalog/table.js";
import { findTable } from "../catalog/table-name.js";
import type { Connection } from "../connection/connection.js";
import type { Encoding, Part } from "../encode/encoder.js";
import { landingNames } from "../write/columns.js";
import { InlineLoad } from "../write/inline-load.js";
import { type Load, TemporaryLoad } from "../write/load.js";
import { type Counts, type Publish, publishRows } from "../write/publish.js";
import type { Target, WriteRequest } from "../write/target.js";
import { allowNullKeys, deleteOthers, deleteRows } from "./deletion.js";
import { type EpochLoad, isSmall } from "./epoch-load.js";
import type { ForeignKey } from "./foreign-keys.js";

/** The key is the user's, or else the table's primary key if the result has its columns. */
export async function changeSupport(
  connection: Connection,
  options: WriteRequest["options"],
  { schema, rejecting }: WriteContext,
): Promise<ChangeSupport> {
  const { oid } = await findTable(connection, options.table);
  const given = options.key ?? (oid === undefined ? options.primaryKey : undefined);
  const uniqueKeys = oid === undefined ? [] : (await readFacts(connection, oid)).uniqueKeys;
  // They are applied by one statement, which cannot single out a bad row.
  const takesSourceChanges = !rejecting && !uniqueKeys.some(({ isDeferrable }) => isDeferrable);
  if (given !== undefined || oid === undefined)
    return { key: given === undefined ? undefined : [given].flat(), takesSourceChanges };
  const names = landingNames(schema, await readColumns(connection, oid), () => {});
  const primary = uniqueKeys.find(({ isPrimary }) => isPrimary)?.columns;
  const isGiven = primary?.every((name) => names.includes(name));
  return { key: isGiven ? primary?.map((name) => schema[names.indexOf(name)].name) : undefined, takesSourceChanges };
}

export function requestFor(options: WriteRequest["options"], context: WriteContext): WriteRequest {
  const { schema, mode, changes } = context;
  if (!changes) return { options, schema, mode, context };
  const key = changes.key?.length ? changes.key : undefined;
  return { options: { ...options, key }, schema, mode: key ? "upsert" : "append", changes, context };
}

/** An upsert cannot match a key that has a null, or that has no columns. Such rows are deleted and inserted. */
export class ChangeLoad implements EpochLoad {
  readonly target: Target;
  readonly encoding: Encoding;
  private readonly connection: Connection;
  private readonly context: WriteContext;
  private readonly unmatched: SpillList<Part>;
  /** The deletions, in case some must wait for the rows that point at them to change. */
  private readonly held: SpillList<Part>;
  private readonly children: readonly ForeignKey[];
  private isHolding = false;
  private isWhole: boolean;
  private current: { readonly publish: Publish; readonly load: Load } | undefined;
  private counts: Counts = { rows: 0 };

  /** The target is locked and ready. */
  constructor(connection: Connection, target: Target, context: WriteContext, children: readonly ForeignKey[]) {
    [this.connection, this.context] = [connection, context];
    this.encoding = {
      ...target.encoding,
      format: isSmall(context) ? "text" : target.encoding.format,
      takesNullKeys: true,
    };
    this.target = target;
    this.unmatched = new SpillList<Part>(context);
    this.held = new SpillList<Part>(context);
    this.children = target.key.length > 0 ? children : [];
    this.isWhole = context.changes?.isWhole === true;
  }

  supplied(): Target {
    return this.target;
  }

  readonly deletes = {
    put: (part: Part): Promise<void> => {
      if (this.children.length > 0) this.held.push(part, part.bytes.length);
      return this.load(this.deletingUnused, part);
    },
    finish: (): Promise<void> => this.publish(),
  };

  async deleteHeld(): Promise<void> {
    for (const part of this.isHolding ? this.held : []) await this.load(this.deleting, part);
    await this.publish();
  }

  async put(part: Part): Promise<void> {
    if (part.hasNullKeys || this.context.changes?.key?.length === 0) this.unmatched.push(part, part.bytes.length);
    else await this.load(this.merging, part);
  }

  async end(): Promise<Counts> {
    await this.publish();
    if (this.isWhole) await deleteOthers(this.connection, this.target, undefined);
    for (const part of this.unmatched) await this.load(this.replacing, part);
    await this.publish();
    return this.counts;
  }

  close(): void {
    this.current?.load.close();
    this.unmatched.clear();
    this.held.clear();
  }

  private readonly deletingUnused: Publish = async (connection, target, staged) => {
    this.isHolding = (await deleteRows(connection, target, staged, this.children)) < staged.rows;
    return { rows: 0 };
  };

  private readonly deleting: Publish = async (connection, target, staged) => {
    await deleteRows(connection, target, staged);
    return { rows: 0 };
  };

  private readonly merging: Publish = async (connection, target, staged) => {
    if (this.isWhole) await deleteOthers(connection, target, staged.table);
    this.isWhole = false;
    return publishRows(connection, target, { ...staged, areChanges: true, areUnordered: true });
  };

  private readonly replacing: Publish = async (connection, target, staged) => {
    await allowNullKeys(connection, target);
    await deleteRows(connection, target, staged);
    return publishRows(connection, { ...target, key: [] }, staged);
  };

  private async load(publish: Publish, part: Part): Promise<void> {
    if (this.current?.publish !== publish) {
      await this.publish();
      const place = [this.connection, { ...this.target, encoding: this.encoding }, this.context, publish] as const;
      this.current = {
        publish,
        load: isSmall(this.context) ? new InlineLoad(...place) : await TemporaryLoad.start(...place),
      };
    }
    await this.current.load.put(part);
  }

  private async publish(): Promise<void> {
    const counts = await this.current?.load.end();
    this.current?.load.close();
    this.current = undefined;
    this.counts = { ...this.counts, ...counts, rows: this.counts.rows + (counts?.rows ?? 0) };
  }
}
