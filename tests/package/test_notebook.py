"""A notebook's worth of cells, in a real Jupyter kernel."""

import ast
import base64
import os
import tempfile

import pytest
from jupyter_client.manager import KernelManager

CONFIG = {
    "circuit": {"N": 2, "R": 10},
    "fates": {},
    "run": {"trajectories": 4, "time": 200, "seed": 1},
    "record": {"samples": 11},
    "sweep": {"circuit.gamma": [0.5, 2]},
}
LONGER = {"circuit": {"N": 2}, "run": {"trajectories": 8, "time": 3e5, "seed": 1}}
PATIENCE_SECONDS = 300


class Notebook:
    def __init__(self, client):
        self._client = client

    def outputs(self, code):
        """All that a cell shows, each by media type. It must not fail, or write to stderr."""
        messages = []
        self._client.execute_interactive(
            code, output_hook=messages.append, timeout=PATIENCE_SECONDS
        )
        contents = [message["content"] for message in messages]
        assert [one for one in contents if "traceback" in one or one.get("name") == "stderr"] == []
        return [one["data"] for one in contents if "data" in one]

    def printed(self, code):
        """What a cell writes to its streams."""
        messages = []
        self._client.execute_interactive(
            code, output_hook=messages.append, timeout=PATIENCE_SECONDS
        )
        return "".join(message["content"].get("text", "") for message in messages)

    def failure(self, code):
        """The lines that a cell shows when it fails."""
        reply = self._client.execute_interactive(
            code, output_hook=lambda message: None, stop_on_error=False, timeout=PATIENCE_SECONDS
        )
        return reply["content"]["traceback"]

    def text(self, code):
        (output,) = self.outputs(code)
        return output["text/plain"]

    def value(self, code):
        return ast.literal_eval(self.text(code))


@pytest.fixture
def notebook(tmp_path):
    # The sockets are files, in a folder whose path is short enough for one.
    with tempfile.TemporaryDirectory() as folder:
        manager = KernelManager(
            transport="ipc", ip=f"{folder}/kernel", connection_file=f"{folder}/kernel.json"
        )
        manager.kernel_spec_manager.kernel_dirs = []  # this Python, and none of the user's kernels
        environment = os.environ | {"IPYTHONDIR": folder}
        environment.pop("MPLBACKEND", None)
        manager.start_kernel(cwd=tmp_path, env=environment)
        client = manager.client()
        client.start_channels()
        try:
            client.wait_for_ready(PATIENCE_SECONDS)
            yield Notebook(client)
        finally:
            client.stop_channels()
            manager.shutdown_kernel(now=True)


def test_a_notebook_needs_no_file_and_no_magic(notebook, tmp_path):
    # However slow the machine, the short runs here must print nothing.
    notebook.outputs("from switchsim.report import progress\nprogress._FIRST_SHOWN_SECONDS = 300")
    notebook.outputs(f"import switchsim\nconfig = {CONFIG}\nresult = switchsim.run(config)")
    assert list(tmp_path.iterdir()) == []

    for code, word in (
        ("result", "in memory"),
        ("result.point(1)", "circuit.gamma = 2"),
        ("result.config", "circuit"),
    ):
        shown = notebook.text(code)
        assert word in shown
        assert len(shown) < 600
    assert notebook.value("dict(result.point())['path'].shape") == (4, 11, 2)

    assert notebook.value("len(switchsim.analyze(result)['points'])") == 2
    assert notebook.value("switchsim.export(result, 'final').count('\\n')") == 9
    assert notebook.value("result.table('final').shape[0]") == 8
    dimensions = notebook.value("result.to_xarray()['timecourse_mean'].dims")
    assert dimensions == ("circuit.gamma", "time", "species")
    for code in "result.table('summary')", "result.to_xarray()":
        assert "text/html" in notebook.outputs(code)[0]

    for code in (
        "switchsim.plot(result, kind='timecourse', point=0)",
        "switchsim.plot_theory({'circuit': {'N': 2, 'gamma': 2}})",
    ):
        (figure,) = notebook.outputs(code)
        assert base64.b64decode(figure["image/png"]).startswith(b"\x89PNG")

    notebook.outputs("import pathlib\npathlib.Path('c.toml').write_text(result.config.to_toml())")
    assert notebook.value("switchsim.theory('c.toml') == switchsim.theory(config)")
    assert notebook.value("len(switchsim.exact({'circuit': {'N': 1, 'R': 2}})['points'])") == 1
    assert notebook.value("switchsim.estimate(config)['trajectories'] > 0")
    assert notebook.value("switchsim.convert({'circuit': {'N': 1}}, 'one.xml').exists()")

    notebook.outputs("result.save('saved.h5')")
    same = "switchsim.export('saved.h5', 'summary') == switchsim.export(result, 'summary')"
    assert notebook.value(same)

    # A run shows progress once it has lasted a while, unless the caller takes that over.
    notebook.outputs(f"longer = {LONGER}")
    notebook.outputs("progress._FIRST_SHOWN_SECONDS = 0.01")
    assert "simulating" in notebook.printed("switchsim.run(longer, workers=1)")
    assert notebook.printed("switchsim.run(longer, workers=1, progress=lambda _: None)") == ""
    notebook.outputs("progress._FIRST_SHOWN_SECONDS = 300")

    call = "switchsim.run(config, 'saved.h5')"
    place, message, spelling = notebook.failure(f"import switchsim\n{call}")
    assert place == f"line 2 of <module>: {call}"
    assert message.startswith("InputError: saved.h5: exists already")
    assert spelling == "In Python, --resume is resume=True, and --force is force=True"
