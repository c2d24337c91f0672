import os
import subprocess
import sys

KERNEL = "from phm_platform.methods.common.kernels import kernel\n"


def test_the_cache_follows_a_helper_and_a_constant_in_other_files(tmp_path):
    def run(gain, step):
        (tmp_path / "gains.py").write_text(f"GAIN = {gain}")
        (tmp_path / "steps.py").write_text(f"{KERNEL}@kernel\ndef step(x): return x + {step}")
        script = "from outer import f; print(f(1), sum(f.stats.cache_hits.values()))"
        environment = os.environ | {"NUMBA_DISABLE_JIT": "0", "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    imports = f"{KERNEL}from gains import GAIN\nfrom steps import step\n"
    (tmp_path / "outer.py").write_text(f"{imports}@kernel\ndef f(x): return GAIN * step(x)")
    assert run(gain=10, step=1) == ["20", "0"]
    assert run(gain=10, step=1) == ["20", "1"]
    assert run(gain=10, step=2) == ["30", "0"]
    assert run(gain=11, step=2) == ["33", "0"]
