/** Asks about the known word that was likely meant, if there is one. */
export function didYouMean(typed: string, known: readonly string[]): string | undefined {
  const meant = likelyWord(typed, known);
  return meant && `Did you mean ${meant}?`;
}

/** The known word that `typed` begins, or is a slip or two away from. */
export function likelyWord(typed: string, known: readonly string[]): string | undefined {
  const bare = (word: string): string => word.replace(/^-+/, "").toLowerCase();
  const word = bare(typed);
  const allowed = word.length < 2 ? 0 : word.length < 6 ? 1 : 2;
  const [best] = known
    .map((name) => ({ name, slips: word && bare(name).startsWith(word) ? 0 : slipsBetween(word, bare(name)) }))
    .filter(({ slips }) => slips <= allowed)
    .sort((a, b) => a.slips - b.slips);
  return best?.name;
}

/** Letters added, dropped, changed, or swapped with a neighbour. */
function slipsBetween(a: string, b: string): number {
  const slips = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      slips[i]![j] = Math.min(
        slips[i - 1]![j]! + 1,
        slips[i]![j - 1]! + 1,
        slips[i - 1]![j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? slips[i - 2]![j - 2]! + 1 : Infinity,
      );
    }
  }
  return slips[a.length]![b.length]!;
}
