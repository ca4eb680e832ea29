"""quire beside Ceres, pycolmap, CHOLMOD, MUMPS, SuiteSparseQR and OpenBLAS."""

import bz2
import json
from pathlib import Path

from harness import BUILD, DATA, PEERS, THREADS, Bench, best_of, measure, show


def real(bench: Bench) -> None:
    show("roma", seconds=bench.adjust(DATA / "roma", runs=5).seconds)
    for source in sorted((DATA / "bal").iterdir()):
        if source.suffix == ".bz2":
            plain = bench.folder / source.stem
            plain.write_bytes(bz2.decompress(source.read_bytes()))
            source = plain
        peer = min((best_of(3, PEERS / "ceres_bal", source, THREADS, solver, 100)
                    for solver in ("dense", "sparse", "iterative")), key=lambda run: run.seconds)
        ours = bench.adjust(source, "--quality", "none", runs=5)
        ceres = {key: value for key, value in json.loads(peer.output).items() if key != "trace"}
        show(source.name, ceres=ceres, ceres_seconds=peer.seconds, seconds=ours.seconds,
             status=ours.summary["status"], vtpv=ours.summary["vtpv"], iterations=ours.summary["iterations"],
             faster=peer.seconds / ours.seconds)
    written = bench.folder / "colmap-out"
    written.mkdir(exist_ok=True)
    for model in sorted((DATA / "colmap").iterdir()):
        script = Path(__file__).with_name("pycolmap_peer.py")
        peer_run = json.loads(measure(PEERS / "venv" / "bin" / "python", script, model, written).output)
        ours = bench.adjust(model, runs=3)
        show(model.name, pycolmap=peer_run, seconds=ours.seconds, vtpv=ours.summary["vtpv"],
             faster=peer_run["seconds"] / ours.seconds)


def factor(bench: Bench) -> None:
    matrix = bench.folder / "vesta.matrix"
    ours = measure(BUILD / "factor_benchmark", bench.simulated("vesta", "vesta"), 4, matrix)
    peers = measure(PEERS / "factor_peers", matrix, 2, bench.folder)
    matrix.unlink()
    show("vesta's factor", **json.loads(ours.output), **json.loads(peers.output))


def qr(bench: Bench) -> None:
    survey = bench.simulated("survey", "survey")
    cholesky, ours = (bench.adjust(survey, "--memory", "256M", "--method", method) for method in ("cholesky", "qr"))
    show("survey by QR", cholesky_seconds=cholesky.seconds, seconds=ours.seconds, peak_mib=ours.peak_mib,
         ratio=ours.seconds / cholesky.seconds, sigma0=ours.summary["sigma0"], self_check=ours.summary["self_check"])
    small = bench.simulated("survey-100-bal", "survey", "--images", 100, "--format", "bal")
    step = bench.adjust(small, "--method", "qr", "--max-iterations", 1, "--quality", "none")
    show("one QR step on 100 images", seconds=step.summary["seconds"]["iterate"], peak_mib=step.peak_mib,
         spqr=[json.loads(measure(PEERS / "spqr_peer", order, small).output) for order in ("colamd", "metis")])


def opencl(bench: Bench) -> None:
    show("OpenCL kernels", output=measure(BUILD / "kernels_benchmark").output)
    vesta = bench.simulated("vesta", "vesta")
    cpu, device = (bench.adjust(vesta, "--memory", "512M", "--device", name) for name in ("cpu", "opencl"))
    show("vesta on OpenCL", cpu_seconds=cpu.seconds, seconds=device.seconds, peak_mib=device.peak_mib,
         ratio=device.seconds / cpu.seconds)
