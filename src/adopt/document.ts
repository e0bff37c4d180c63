// Editing YAML with its comments kept. What a file means is always judged by `parseYaml`.
import {
  Document,
  isAlias,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  type Node,
  type Pair,
  parseDocument,
  type YAMLMap,
} from "yaml";

// With no types but null, each scalar is printed as it was typed.
const AS_TYPED = { schema: "failsafe", customTags: ["null" as const], uniqueKeys: false };

export function parseEditable(text: string): Document {
  return parseDocument(text, AS_TYPED);
}

export function newDocument(contents: unknown, comment?: string): Document {
  const document = new Document(undefined, AS_TYPED);
  document.contents = isNode(contents) ? contents : document.createNode(contents);
  document.commentBefore = comment || null;
  return document;
}

export function print(document: Document): string {
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}

export function keyOf({ key }: Pair): string {
  return isScalar(key) ? String(key.source ?? key.value) : String(key);
}

/** The comments that stand at a node, and not inside it. */
export function commentsAt(...nodes: unknown[]): string[] {
  return nodes
    .filter(isNode)
    .flatMap(({ commentBefore, comment }) => [commentBefore ?? [], comment ?? []].flat());
}

/** A copy in which every alias and `<<` is spelled out, so that any part of it can stand alone. */
export function withoutAliases(unknownNode: unknown, anchors = new Map<string, Node>()): unknown {
  if (!isNode(unknownNode)) return unknownNode;
  const node: Node = unknownNode;
  if (isAlias(node)) {
    const { commentBefore, comment, spaceBefore } = node;
    const copy = anchors.get(node.source)?.clone() as Node;
    // A mapping's comment would otherwise be repeated in each of its copies.
    return Object.assign(copy, { commentBefore, comment, spaceBefore });
  }
  // The library's own `clone` is deep, and would be made again at each level.
  const copy = Object.create(Object.getPrototypeOf(node), Object.getOwnPropertyDescriptors(node)) as Node;
  copy.anchor = undefined;
  if (isSeq(copy)) copy.items = copy.items.map((item) => withoutAliases(item, anchors));
  if (isMap(copy)) {
    copy.items = copy.items.map((pair) =>
      Object.assign(pair.clone(), {
        key: withoutAliases(pair.key, anchors),
        value: withoutAliases(pair.value, anchors),
      }),
    );
    spliceMerges(copy);
  }
  if (node.anchor) anchors.set(node.anchor, copy);
  return copy;
}

function spliceMerges(map: YAMLMap): void {
  const isMerge = (pair: Pair): boolean =>
    isScalar(pair.key) && pair.key.type === "PLAIN" && keyOf(pair) === "<<";
  const taken = new Set(map.items.map(keyOf));
  map.items = map.items.flatMap((pair) => {
    if (!isMerge(pair)) return pair;
    const parts = isSeq(pair.value) ? pair.value.items : [pair.value];
    const comments = commentsAt(pair.key, pair.value);
    if (comments.length > 0) map.commentBefore = [map.commentBefore ?? [], comments].flat().join("\n");
    const merged = parts.flatMap((part) => (isMap(part) ? part.items : [])).filter(isPair);
    return merged
      .filter((item) => !taken.has(keyOf(item)) && taken.add(keyOf(item)))
      .map((item) => item.clone());
  });
}
