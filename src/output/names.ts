/** A query may give two columns one name, which a record cannot have. */
export function distinctNames(columns: string[]): string[] {
  const taken = new Set<string>();
  return columns.map((column, i) => {
    let name = column;
    while (taken.has(name)) name += `_${i + 1}`;
    taken.add(name);
    return name;
  });
}
