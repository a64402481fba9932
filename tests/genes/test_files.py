"""Files of edges and rules, as people save them."""

import pytest
from genes.models import edges_of, model, refusal
from support import assert_same_results, outside_file

import switchsim

WANTED = {"miR-101 represses PU.1", "PU.1 activates Gata1", "Gata1 represses miR-101"}
TOPO = "Source\tTarget\tType\nmiR-101\tPU.1\t2\nPU.1\tGata1\t1\nGata1\tmiR-101\t2\n"
FORMS = [
    ("a.topo", TOPO),
    (
        "a.TPO",
        "SOURCE\tTARGET\tTYPE\r\nmiR-101 PU.1 2\r\nPU.1  Gata1\t1\r\n\r\nGata1\t\tmiR-101\t2",
    ),
    ("a.txt", TOPO.encode("utf-16")),
    ("a.csv", "miR-101,PU.1,-\nPU.1,Gata1,+\nGata1,miR-101,'-\n".encode("utf-8-sig")),
    ("a.csv", "sep=;\nFrom;To;Sign;\nmiR-101;PU.1;-1,0\nPU.1;Gata1;1E+00\nGata1;miR-101;−1\n;;\n"),
    (
        "a.csv",
        'Table S1, my circuit,,\n,,\n"","Target gene","Note","Effect","Regulator"\n'
        '1,PU.1,"a, b",Repression,miR-101\n2,Gata1,,ACTIVATES,PU.1\n3,miR-101,,inhibits,Gata1\n',
    ),
    ("r.txt", '"from" "to" "what"\n"1" miR-101 PU.1 -1\n"2" PU.1 Gata1 1\n"3" Gata1 miR-101 -1'),
    ("a.tsv", "miR-101\tPU.1\tRepression\t12;34;56\nPU.1\tGata1\tup\t7\nGata1\tmiR-101\tdown\t8"),
    ("a.sif", "miR-101 inhibits PU.1\nPU.1 activates Gata1 Gata1\nGata1\trepresses\tmiR-101\n"),
    ("a.txt", "# edges\nmiR-101-|PU.1\nPU.1 --> Gata1  # known\nGata1 ⊣ miR-101\n"),
    ("a.bnet", "targets, factors\nmiR-101, !Gata1\nPU.1, !miR-101\nGata1, PU.1\n"),
    ("a.csv", 'Targets;Factors;Probabilities\nmiR-101;"!Gata1";1\nPU.1;!miR-101;1\nGata1;PU.1;1'),
    ("a.txt", "miR-101 *= not Gata1\nPU.1 = NOT miR-101\nGata1* = PU.1\n"),
]
FAULTS = [
    ("A B 1\nB A 0\n", 'line 2: "0" could mean repression, no effect or an unknown sign'),
    ("A B 1\nB A 3\n", 'line 2: "3" could be a strength or a code'),
    ("A,B,1\nB,A,(1)\n", 'line 2: "(1)" could be a positive number or a negative one'),
    ("A B -1\nB A 2\n", "line 2: 2 represses in RACIPE's files, but line 1 has -1 for that"),
    ("source,target,weight\nA,B,2\n", "line 2: 2 represses in RACIPE's files, but this column"),
    ("A pp B\n", 'line 1: "pp" does not say whether it activates or represses'),
    ("X Y Unknown\nA B +\n", 'line 1: "Unknown" does not say whether'),
    ("A B +-\n", 'line 1: "+-" means both signs'),
    ("A B actiavtes\nB A +\n", 'line 1: "actiavtes" is not a sign'),
    ("A B +\nB A\n", 'line 2: "B A" has no sign'),
    ("A,activates,B,Smith 2001\n", 'line 1: "Smith 2001" could be another target or a note'),
    ("A B 1\n\nA B 2\n", 'line 3: has "A" both activate and repress "B", with line 1 of'),
    ("targets, factors\nA, A & !Bb\nB, A\n", 'line 2: "Bb" is not a gene; did you mean B?'),
    ("targets, factors\nA, A &\n", 'line 2: the rule "A &" ends too soon'),
    ("targets, factors\nA, A\nA, !A\n", 'line 3: "A" has a rule on line 2 already'),
    (",A,B,C\nA,0,1,-1\nB,-1,0,0\nC,0,1,0\n", "line 1: begins an adjacency matrix"),
    ("gene\tA\tB\nB\t\t+\nA\t-\t\n", "line 1: begins an adjacency matrix"),
    ("A B\nA 0.5 -1\nB -1 0\n", "line 1: begins an adjacency matrix"),
    ("0 -1\n-1 0\n", "line 1: begins an adjacency matrix"),
    ("1 1 -1\n-1 1 1\n1 -1 1\n", "line 1: begins an adjacency matrix"),
    ("Source Target Type\n", "has no edges or rules"),
    ("<sbml/>", "is XML"),
]
RUN = {"trajectories": 4, "time": 20, "seed": 1}


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="net.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return saved


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "content"), FORMS, ids=range(len(FORMS)))
def test_every_form_gives_the_same_wiring(saved, name, content):
    built = model(file=saved(content, name))
    assert built.genes == ("miR-101", "PU.1", "Gata1")
    assert edges_of(built) == WANTED


@pytest.mark.parametrize(("content", "expected"), FAULTS, ids=range(len(FAULTS)))
def test_a_fault_is_named_with_its_line_and_why(saved, content, expected):
    assert expected in refusal({"genes": {"file": saved(content)}})


def test_genes_may_be_numbered_or_named_like_signs(saved):
    assert edges_of(model(file=saved("1 2 2\n2 1 1\n"))) == {"1 represses 2", "2 activates 1"}
    assert edges_of(model(file=saved("1 -> 2\n"))) == {"1 activates 2"}
    assert edges_of(model(file=saved("A -| Activator\n"))) == {"A represses Activator"}


def test_sif_has_several_targets_on_a_line_and_lone_genes(saved):
    built = model(file=saved("A + B C\nD\n", "a.sif"))
    assert built.genes == ("A", "B", "C", "D")
    assert edges_of(built) == {"A activates B", "A activates C"}


def test_what_may_be_a_slip_is_warned_of(saved):
    with pytest.warns(UserWarning, match="line 1: is no edge, so it was taken for a title"):
        assert model(file=saved("My best circuit\nA B 1\n")).genes == ("A", "B")
    with pytest.warns(UserWarning, match='"GATA1" and "Gata1" are taken as two genes'):
        model(file=saved("Gata1 B 1\nB GATA1 1\n"))
    with pytest.warns(UserWarning, match='has no effect, since the file has a rule for "A"'):
        model(file=saved("A, !A", "a.bnet"), edges=["B -> A"])


def test_the_config_adds_to_its_file(saved):
    built = model(file=saved("A, In & !A", "a.bnet"), rules={"In": True}, edges=["A -> B"])
    assert edges_of(built) == {"In activates A", "A represses A", "A activates B"}


@pytest.mark.parametrize(
    ("name", "genes", "edges"),
    [
        ("EMT_npjSystemsBiology.tpo", 16, 59),
        ("EMT_plosCompBio.tpo", 22, 82),
        ("ToggleSwitchTwoActivation.tpo", 2, 2),
        ("myeloid.bnet", 11, 30),
    ],
)
def test_published_files_load(name, genes, edges):
    built = model(file=str(outside_file(f"regulation/{name}")))
    assert (len(built.genes), len(built.wiring.edges)) == (genes, edges)


def test_results_resume_and_merge_without_the_file(saved, simulate, tmp_path):
    config = {"genes": {"file": saved(TOPO)}, "run": RUN}
    whole = simulate(config)
    parts = [simulate(config, shard=(at, 2)) for at in range(2)]
    switchsim.run(config | {"run": RUN | {"trajectories": 2}}, tmp_path / "few.h5").close()
    (tmp_path / "net.txt").unlink()
    assert_same_results(switchsim.merge([part.path for part in parts]), whole)
    with switchsim.run(whole.config, tmp_path / "few.h5", resume=True) as resumed:
        assert_same_results(resumed, whole)
    assert switchsim.analyze(whole.path)["model"] == "genes"


def test_a_changed_file_is_noticed_on_resuming_and_a_moved_one_is_no_change(saved, tmp_path):
    def resume(file):
        config = {"genes": {"file": file}, "run": RUN}
        switchsim.run(config, tmp_path / "out.h5", resume=True).close()

    resume(saved(TOPO))
    resume(saved(TOPO, "moved.txt"))
    with pytest.raises(switchsim.InputError, match=r"the content of genes\.file has changed"):
        resume(saved(TOPO.replace("1\t1", "1\t2")))


def test_files_can_be_swept(saved, simulate):
    files = [saved("A B 1", "on.topo"), saved("A B 2", "off.topo")]
    result = simulate({"genes": {}, "run": RUN, "sweep": {"genes.file": files}})
    activated, repressed = (point["final_state"][:, 1] for point in result)
    assert activated.min() > 50 > repressed.max()
    assert list(result.config.genes.file_text.values()) == ["A B 1", "A B 2"]
