"""A remedy reads rightly in Python and in a shell, and names an option that exists."""

import ast
import dataclasses
import inspect
import pickle
import re
import shlex

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._cli.flags.declaring import names
from pcbridge._cli.main import commands
from pcbridge._findings.finding import Remedy, from_json, to_json, warning
from pcbridge._findings.wording import as_arguments, as_flags, flag_of, worded

from support import ROOT, estimate, quick, small

LIBRARY = [
    path for path in sorted(ROOT.glob("pcbridge/**/*.py")) if "_cli" not in path.parts
]


@pytest.mark.parametrize(
    "options, in_python, in_a_shell",
    [
        ({"missing": "drop"}, "missing='drop'", "--missing drop"),
        (
            {"c_star": 0.1, "runs": ...},
            "the method's runs=..., c_star=0.1",
            "--c-star 0.1 --runs",
        ),
        ({"exclude": ["a", "b"]}, "pb.read_data(exclude=['a', 'b'])", "--exclude a,b"),
        (
            {"na_values": [9, 99]},
            "pb.read_data(na_values=[9, 99])",
            "--na 9 --na 99",
        ),
        ({"clusters": "id"}, "design=pb.Design(clusters='id')", "--clusters id"),
        (
            {"method": "no-discovery"},
            "method=pb.NoDiscovery()",
            "--method no-discovery",
        ),
        (
            {"estimator": "ipw", "contrast": ("a b", "c")},
            "estimator=pb.IPW(contrast=('a b', 'c'))",
            "--estimator ipw --contrast 'a b' c",
        ),
    ],
)
def test_both_spellings(options, in_python, in_a_shell):
    finding = warning("Something is wrong.", Remedy("Mend it", **options))
    assert (
        worded(finding, as_arguments) == f"Something is wrong. Mend it ({in_python})."
    )
    assert worded(finding, as_flags) == f"Something is wrong. Mend it ({in_a_shell})."
    assert from_json(to_json(finding)) == finding


@given(
    st.lists(st.text("ab ,\"'$;", min_size=1).map(str.strip).filter(bool), min_size=1)
)
def test_a_shell_reads_advised_names_back_as_they_were(columns):
    flag, value = shlex.split(as_flags({"exclude": tuple(columns)}))
    assert (flag, names(value)) == ("--exclude", columns)


def test_each_reader_gets_one_spelling(tmp_path):
    data = small().assign(X1=lambda table: table.X1.mask(table.index < 5))
    data.to_csv(tmp_path / "data.csv", index=False)
    in_a_shell = estimate(tmp_path / "data.csv", "--exposure", "X3", "--outcome", "X5")
    assert "--missing impute" in in_a_shell and "missing=" not in in_a_shell
    with pytest.raises(pb.InputError, match="missing='impute'") as caught:
        quick(data)
    assert "--" not in str(caught.value)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), worded(copy, as_flags)) == (
        str(caught.value),
        worded(caught.value, as_flags),
    )


def every_flag():
    flags = set()
    for name, choices in (
        ("estimate", []),
        ("estimate", ["--estimator", "aipw"]),
        ("graph", []),
    ):
        command = commands.commands[name]
        context = click.Context(command, resilient_parsing=True)
        command.parse_args(context, choices)
        flags |= {flag for p in command.get_params(context) for flag in p.opts}
    return flags


def every_argument():
    callables = [getattr(pb, name) for name in pb.__all__] + [pb.Result.sensitivity]
    return {
        parameter
        for each in callables
        if inspect.isfunction(each) or dataclasses.is_dataclass(each)
        for parameter in inspect.signature(each).parameters
    }


def nodes(kind):
    for path in LIBRARY:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, kind):
                yield path, node


def test_every_remedy_names_an_argument_and_a_flag_that_exist():
    options = {
        keyword.arg
        for _, call in nodes(ast.Call)
        if getattr(call.func, "id", None) == "Remedy"
        for keyword in call.keywords
        if keyword.arg
    }
    assert len(options) > 20
    options -= set(pb.__all__)  # these point to another function, and its command
    assert {flag_of(option) for option in options} - every_flag() <= {"--c-grid"}
    assert options - every_argument() <= {"all_levels", "doses"}


def test_no_message_of_the_library_spells_out_a_flag():
    docstrings = {(path, node.value.lineno) for path, node in nodes(ast.Expr)}
    flags = every_flag()
    # Only the last part of this file, which words options for a shell, may have them.
    wording = ROOT / "pcbridge/_findings/wording.py"
    lines = wording.read_text("utf-8").split("\n")
    for_a_shell = lines.index("# Options as they are typed in a shell.")
    spelled = [
        f"{path.name}:{node.lineno}"
        for path, node in nodes(ast.Constant)
        if isinstance(node.value, str)
        and (path, node.lineno) not in docstrings
        and not (path == wording and node.lineno > for_a_shell)
        and flags & set(re.findall(r"--[\w-]+", node.value))
    ]
    assert spelled == []
