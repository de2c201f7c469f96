"""Plants one error at a time in `erp/` and the offline statistics, and sees whether a test fails.

`python -m benchmarks.mutants [HOW_MANY [SEED [PART_OF_A_PATH]]]`. It forks, so not on Windows.
mutmut passes over decorated functions and classes, which are much of this code.
"""

import ast
import gc
import importlib
import os
import random
import re
import resource
import sys
import time
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, SimpleNamespace

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parents[1]
SOURCES = (
    "erp/**/*.py",
    "offline/reliability/statistics/*.py",
    "offline/reliability/*_tables.py",
    "offline/reliability/plan.py",
    "offline/cluster/statistics/*.py",
    "offline/cluster/permutation.py",
    "offline/cluster/sample.py",
    "offline/cluster/effect_sizes.py",
    "offline/scoring/grand_average.py",
)
TESTS = (
    "erp",
    "offline/reliability/statistics",
    "offline/reliability/test_*.py",
    "offline/cluster/test_permutation.py",
    "offline/cluster/test_effect_sizes.py",
    "offline/cluster/test_comparison.py",
    "offline/scoring/test_adjusted_study.py",
    "offline/scoring/test_analyze_dense.py",
    "offline/scoring/test_grand_average.py",
    "offline/scoring/test_references_and_counts.py",
    "online_qc/test_targets.py",
    "recordings/trials",
    "files/test_settings.py",
)
COSTLY_FIXTURES = {"commands", "page", "shared_data"}
TESTS_A_MUTANT_S, ENDLESS_S = 3, 10  # of the processor; the quickest tests go first
PAIRS = "Add Sub, Mult Div, Lt LtE, Gt GtE, Eq NotEq, And Or, In NotIn, Is IsNot, BitAnd BitOr"
SWAPS = {a: b for pair in PAIRS.split(", ") for a, b in (pair.split(), pair.split()[::-1])}
SWAPS |= {"FloorDiv": "Mult", "Pow": "Mult", "Mod": "FloorDiv"}
NAMES = {"min": "max", "minimum": "maximum", "any": "all", "argmin": "argmax"}
NAMES |= {b: a for a, b in NAMES.items()}


def change(node):
    """The field of a node that a mutant changes, and its new value."""
    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op).__name__ in SWAPS:
            return "op", getattr(ast, SWAPS[type(node.op).__name__])()
        case ast.Compare():
            return "ops", [*node.ops[:-1], getattr(ast, SWAPS[type(node.ops[-1]).__name__])()]
        case ast.UnaryOp():  # done twice, it is undone
            return "operand", ast.UnaryOp(node.op, node.operand)
        case ast.Constant(value=bool()):
            return "value", not node.value
        case ast.Constant(value=int() | float()):
            return "value", node.value + 1
        case ast.Name() if node.id in NAMES:
            return "id", NAMES[node.id]
        case ast.Attribute() if node.attr in NAMES:
            return "attr", NAMES[node.attr]
    return None


def harmless(tree):
    """No test could tell these: NumPy reshapes by -2 as by -1, and `strict` guards equal zips."""
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        yield from (word.value for word in call.keywords if word.arg == "strict")
        if getattr(call.func, "attr", "") == "reshape":
            yield from (each.operand for each in call.args if isinstance(each, ast.UnaryOp))


def mutants_of(path):
    """In the bodies of functions, and in the module's constants."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    bodies = [s for f in ast.walk(tree) if isinstance(f, ast.FunctionDef) for s in f.body]
    constants = [s for s in tree.body if isinstance(s, ast.Assign)]
    nodes = {node: top for top in (*bodies, *constants) for node in ast.walk(top) if change(node)}
    for node in harmless(tree):
        nodes.pop(node, None)
    return [(path, tree, node, top if top in constants else None) for node, top in nodes.items()]


def code_in(code):
    yield (code.co_filename, code.co_qualname, code.co_firstlineno), code
    for inner in code.co_consts:
        yield from code_in(inner) if isinstance(inner, CodeType) else ()


def module_of(path):
    return importlib.import_module(".".join(path.relative_to(ROOT / "src").with_suffix("").parts))


def plant(path, tree, node, constant, functions):
    setattr(node, *change(node))
    ast.fix_missing_locations(tree)
    if constant:
        own = vars(module_of(path))
        before = dict(own)
        exec(compile(ast.Module([constant], []), path, "exec"), own)
        for name in (name for name in before if before[name] is not own[name]):
            for module in [m for key, m in sys.modules.items() if key.startswith("toddlerp")]:
                if vars(module).get(name, module) is before[name]:
                    setattr(module, name, own[name])
    for key, code in code_in(compile(tree, str(path), "exec")):
        for function in functions[key] if "<" not in key[1] else ():
            function.__code__ = code


class Mutating:
    """A pytest plugin that takes over the running of the tests."""

    def __init__(self, paths, mutants):
        self.files, self.mutants = set(map(str, paths)), mutants

    def passes(self, item):
        for cache in self.caches:
            cache.cache_clear()
        keeps_session = SimpleNamespace(listchain=lambda: [item.session])
        return all(report.passed for report in runtestprotocol(item, False, keeps_session))

    def lines_run(self, item):
        lines = set()

        def trace(frame, *_):
            if frame.f_code.co_filename in self.files:
                lines.add((frame.f_code.co_filename, frame.f_lineno))
                return trace
            return None

        start_s = time.process_time()
        sys.settrace(trace)
        is_sound = self.passes(item)
        sys.settrace(None)
        if not is_sound:
            print(f"Not used, as it fails already: {item.nodeid}", flush=True)
        return time.process_time() - start_s, item, lines if is_sound else set()

    def survives(self, mutant, tests):
        path, tree, node, constant = mutant
        if constant:
            names = [n.id for n in ast.walk(constant.targets[0]) if isinstance(n, ast.Name)]
            wanted = {
                (file, number)
                for file in self.files
                for number, line in enumerate(Path(file).read_text("utf-8").splitlines(), 1)
                if re.search("|".join(names), line)
            }
        else:
            around = (s for s in ast.walk(tree) if isinstance(s, ast.stmt))
            start = max(s.lineno for s in around if s.lineno <= node.lineno)
            wanted = {(str(path), line) for line in range(start, node.end_lineno + 1)}
        if pid := os.fork():
            return os.waitpid(pid, 0)[1] == 0
        resource.setrlimit(resource.RLIMIT_CPU, (ENDLESS_S, ENDLESS_S))
        resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
        try:
            plant(*mutant, self.functions)
            for _, item, lines in tests:
                if time.process_time() < TESTS_A_MUTANT_S and wanted & lines:
                    assert self.passes(item)
        except BaseException:
            os._exit(1)
        os._exit(0)

    def pass_when_forked(self, tests):
        """A test that failed only for being run again would seem to kill every mutant."""
        if pid := os.fork():
            return os.waitpid(pid, 0)[1] == 0
        resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
        failed = [item.nodeid for _, item, lines in tests if lines and not self.passes(item)]
        print(*failed, sep="\n", end="", flush=True)
        os._exit(bool(failed))

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        self.functions, self.caches = defaultdict(list), []
        for each in gc.get_objects():
            if type(each) is FunctionType:
                self.functions[next(code_in(each.__code__))[0]].append(each)
            elif type(each) is type(lru_cache(len)) and each.__module__.startswith("toddlerp"):
                self.caches.append(each)
        items = [item for item in session.items if COSTLY_FIXTURES.isdisjoint(item.fixturenames)]
        tests = sorted(map(self.lines_run, items), key=lambda test: test[0])
        tests = [test for test in tests if test[0] < TESTS_A_MUTANT_S]
        gc.freeze()
        if not self.pass_when_forked(tests):
            pytest.exit("Those tests fail with no mutant.", 1)
        n_alive = 0
        for mutant in self.mutants:
            if self.survives(mutant, tests):
                path, _, node, _ = mutant
                line = path.read_text(encoding="utf-8").splitlines()[node.lineno - 1]
                marked = line.encode()[: node.col_offset] + b">>" + line.encode()[node.col_offset :]
                place = f"{path.name}:{node.lineno} {type(node).__name__}"
                print(place, marked.decode().strip(), flush=True)
                n_alive += 1
        n = len(self.mutants)
        print(f"{n - n_alive} of {n} died: {1 - n_alive / n:.1%}")
        return True


def main(how_many=100_000, seed=0, part=""):
    paths = sorted(path for pattern in SOURCES for path in (ROOT / "src/toddlerp").glob(pattern))
    every = [
        m
        for path in paths
        if module_of(path) and re.search(part, str(path))
        for m in mutants_of(path)
    ]
    chosen = random.Random(seed).sample(range(len(every)), min(int(how_many), len(every)))
    print(f"{len(chosen)} of {len(every)} mutants. These survive:", flush=True)
    tests = [str(path) for pattern in TESTS for path in sorted((ROOT / "tests").glob(pattern))]
    plugin = Mutating(paths, [every[index] for index in sorted(chosen)])
    pytest.main(
        ["-qq", "-s", "--tb=no", "-W", "ignore", "-p", "no:cacheprovider", *tests], [plugin]
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
