import { join } from "node:path";
import { API, SymbolFlags } from "typescript/async";
import { root } from "./needs";

export interface Export {
  readonly name: string;
  readonly documented: boolean;
}

/** What the compiler sees exported by each of the files, types included. */
export async function exportsOf(files: readonly string[]): Promise<Export[][]> {
  const paths = files.map((file) => join(root, file));
  const api = new API({ cwd: root });
  try {
    const program = await api.createProgram(paths, {});
    const { checker } = program.getProject();
    const describe = async (symbol) => {
      const target = symbol.flags & SymbolFlags.Alias ? await checker.getAliasedSymbol(symbol) : symbol;
      return { name: symbol.name, documented: (await checker.getDocumentationCommentOfSymbol(target)).trim() !== "" };
    };
    return await Promise.all(
      paths.map(async (path) => {
        const module = await checker.getSymbolAtLocation(await program.getSourceFile(path));
        return Promise.all((await checker.getExportsOfModule(module)).map(describe));
      }),
    );
  } finally {
    await api.close();
  }
}
