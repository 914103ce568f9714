import { basename } from 'node:path';

/** How an interpreter is made to read a script without running it. */
export interface Language {
  readonly name: RegExp;
  /** Options that change nothing that a check would find, and take no word after them. */
  readonly plainOption: RegExp;
  /** The arguments that go before the script's path. */
  checkArguments(options: readonly string[], interpreter: string): string[];
  /** What a check of this text would run, if anything. */
  hazard?(text: string): string | undefined;
  /** Finds the line's number in what a failed check prints. */
  readonly errorLine: RegExp;
  readonly missingModule?: RegExp;
}

export const SHELL: Language = {
  name: /^(ba|da|k|mk)?sh$/,
  plainOption: /^-[eux]*$/,
  // A script can turn extglob on as it runs.
  checkArguments: (_, interpreter) => (basename(interpreter) === 'bash' ? ['-O', 'extglob', '-n'] : ['-n']),
  errorLine: /: (?:line )?(\d+): (?:syntax error|unexpected EOF)/i,
};

/** What `use` may be given without a call: words, numbers and strings with nothing to expand. */
const PERL_CONSTANTS =
  /qw\s*(?:\([^)]*\)|\/[^/]*\/|\{[^}]*\}|\[[^\]]*\])|'[^'\\]*'|"[^"$@\\]*"|-?\b\w+\s*=>|\bv?\d[\w.]*|[\s,(){}[\]]/g;

/** `perl -c` runs whatever runs at compile time. Only the loading of installed modules is let through. */
function perlHazard(text: string): string | undefined {
  const shebang = /^\W*#!.*/.exec(text)?.[0];
  if (shebang && !/^#!\s*(\S*env\s+)?\S*perl[\d.]*(\s+-[wWTtX]+)*\s*$/.test(shebang)) return 'its first line';
  const code = text.replace(/^\s*#[^'"\n;]*$/gm, '');
  if (/\b(BEGIN|UNITCHECK|CHECK)\b\s*[{(:#]|MODIFY_\w+_ATTRIBUTES|\\[pP]\{\^?(\w+::)*I[ns]/.test(code)) {
    return 'its BEGIN block or the like';
  }
  for (const [, module = '', list = ''] of code.matchAll(/(?:^|[;{}])[ \t]*(?:use|no)\s+([\w:.]+)(?=([^;]*))/gm)) {
    if (/^(lib|blib|if|autouse|local::lib|lib::.*|FindBin::libs|Inline.*)$/.test(module)) return 'its own modules';
    if (list.replace(PERL_CONSTANTS, '') !== '') return 'the arguments of a use statement';
  }
  return undefined;
}

/** For Python 2 and 3. It compiles in memory, and looks for the modules that are imported unconditionally. */
const PYTHON_CHECK = `
import sys
sys.path = [folder for folder in sys.path if folder]
import ast, os
try: from importlib.util import find_spec as find
except ImportError: from pkgutil import find_loader as find
path = sys.argv[1]
text = open(path, 'rb').read()
try: compile(text, path, 'exec')
except (SyntaxError, ValueError) as error: sys.exit('syntax error in line %d' % (getattr(error, 'lineno', 1) or 1))
sys.path.append(os.path.dirname(os.path.realpath(path)))
for node in [] if b'sys.path' in text else ast.parse(text).body:
    names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
    if isinstance(node, ast.ImportFrom) and not node.level: names = [node.module]
    for name in [each.split('.')[0] for each in names]:
        if name not in sys.modules and not find(name): sys.exit('missing module ' + name)
`;

const LANGUAGES: readonly Language[] = [
  SHELL,
  {
    name: /^perl[\d.]*$/,
    plainOption: /^-[wWTtX]+$/,
    checkArguments: (options) => [...options, '-c'],
    hazard: perlHazard,
    errorLine: / at \S.* line (\d+)\b/,
    missingModule: /^Can't locate ([\w/]+\.pm) in @INC|^Can't (?:load|locate loadable) .*for module ([\w:]+)/m,
  },
  {
    name: /^python[\d.]*$/,
    plainOption: /^-[uBEsOtI]+$/,
    checkArguments: () => ['-B', '-c', PYTHON_CHECK],
    errorLine: /^syntax error in line (\d+)$/m,
    missingModule: /^missing module (\w+)$/m,
  },
  {
    name: /^node(js)?$/,
    plainOption: /^--no-(warnings|deprecation)$/,
    checkArguments: () => ['--check'],
    errorLine: /:(\d+)\n[\s\S]*^SyntaxError/m,
  },
  {
    name: /^ruby[\d.]*$/,
    plainOption: /^-(w|W\d?)$/,
    checkArguments: () => ['-c'],
    // Ruby takes options from there, and -r loads a file even under -c.
    hazard: (text) => (/^\W*#!(?!.*ruby[\d.]*(\s+-[wW]\d?)*\s*(\n|$))/.test(text) ? 'its first line' : undefined),
    errorLine: /:(\d+): /,
  },
  {
    name: /^php[\d.]*$/,
    plainOption: /^-[qf]$/,
    checkArguments: () => ['-d', 'display_errors=stderr', '-d', 'log_errors=0', '-l'],
    errorLine: /(?:Parse|Fatal) error: .* on line (\d+)/,
  },
];

export function languageOf(interpreter: string): Language | undefined {
  return LANGUAGES.find(({ name }) => name.test(basename(interpreter)));
}
