// What a code-generating kernel writes with. Every string here is JavaScript source, so a user's name or value must
// never be put into one: it goes through `constant`.

import { HEAP } from "../columns/arena.js";
import type { Call, Expression } from "../plan/expression.js";
import type { Settings } from "../plan/settings.js";
import type { DataType } from "../types/types.js";

/** The current row's value of an expression. Only `Code` knows where it lies. */
export interface Operand {
  readonly type: DataType;
  /** A variable, or the very text `false` when the value is never null and `true` when it always is. */
  readonly isNull: string;
}

/** Text or binary: a `Uint8Array` and a range of it, good until the next row. */
export interface Span {
  readonly bytes: string;
  readonly start: string;
  readonly end: string;
}

/** A whole number of 64 or 128 bits, as in a column: an `Int32Array`, good until the next row. It needs no bigint. */
export interface Words {
  readonly words: string;
}

/** An array, which becomes a value only if a kernel asks for one. It is never null. */
export interface Elements {
  readonly elements: readonly Operand[];
}

/** A kernel's result: an expression that gives a `Value`, a span or words. It is null only where `isNull` holds. */
export type Emitted = string | (({ readonly value: string } | Span | Words | Elements) & { readonly isNull?: string });

/** A result that branches fill in. It is null until one does. */
export interface Slot extends Operand {
  assign(operand: Operand): void;
}

export interface Code {
  readonly settings: Settings;
  /** A variable that holds an operand, which must not be null, in the form that `Value` gives for its type. */
  value(operand: Operand): string;
  /** The bytes of a text or binary operand, which must not be null. */
  span(operand: Operand): Span;
  /** The words of an operand, if a kernel gave it in that form. */
  words(operand: Operand): string | undefined;
  /** A variable that holds `thing`, which reaches the loop as an argument. */
  constant(thing: unknown): string;
  /** An expression that calls `target`. A span stands for three arguments: bytes, start and end. */
  call(target: (...args: never[]) => unknown, ...args: readonly (string | Span)[]): string;
  /** A new variable, set to `expression`. */
  local(expression: string): string;
  line(statement: string): void;
  /** Runs what `body` writes only when `condition` holds. Operands made in it end with it. */
  when(condition: string, body: () => void): void;
  /** Calls `write(scratch, ...args)`, which fills a `Scratch` of its own from 0 and returns the length. */
  written(write: (...args: never[]) => number, ...args: readonly (string | Span)[]): Span;
  /** A variable that holds what `make` gave for the partition being run. It is made once for each partition. */
  perPartition(make: (partition: number) => unknown): string;
}

/** What a function that chooses which of its arguments to evaluate has besides. */
export interface BranchingCode extends Code {
  evaluate(expression: Expression): Operand;
  /** Makes the column of this id stand for the operand. */
  define(id: number, operand: Operand): void;
  /** A block that the statement `leave` jumps out of. Operands made in it end with it. */
  block(body: (leave: string) => void): void;
  slot(type: DataType): Slot;
  operand(type: DataType, emitted: Emitted): Operand;
  /** A struct, which becomes a value only if a kernel asks for one. */
  struct(type: DataType, fields: readonly Operand[]): Operand;
  /** A field of a struct, which is null when the struct is. */
  field(struct: Operand, index: number): Operand;
  /** Texts or binaries end to end, which is null when any is. They are copied only when the whole is needed. */
  joined(type: DataType, parts: readonly Operand[]): Operand;
}

/**
 * Writes the code of one call. It runs only for rows in which no argument is null, unless the function `takesNulls`.
 * Returning `undefined`, before it has written anything, leaves the call to the plain kernel. To leave it only some
 * rows, use `plain`, which gives an expression that calls that kernel.
 */
export type Emit = (code: Code, args: readonly Operand[], call: Call, plain: () => string) => Emitted | undefined;

/** Writes the code of one call whose arguments are not evaluated yet. `undefined` leaves it to the kernels. */
export type Branch = (code: BranchingCode, call: Call) => Operand | undefined;

/** Runs what `body` writes only for rows in which the operand is not null. */
export function unlessNull(code: Code, { isNull }: Operand, body: () => void): void {
  if (isNull === "false") body();
  else if (isNull !== "true") code.when(`!${isNull}`, body);
}

/** Room for computed text. */
export class Scratch {
  bytes: Uint8Array;

  constructor(private readonly arena = HEAP) {
    this.bytes = arena.bytes(256);
  }

  /** The buffer, with room for `size` bytes. What it held is kept. */
  reserve(size: number): Uint8Array {
    if (size > this.bytes.length) {
      const larger = this.arena.bytes(2 * size);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    return this.bytes;
  }
}
