"""quire beside Ceres, COLMAP, CHOLMOD, MUMPS, SuiteSparseQR and OpenBLAS."""

import bz2
import json
import os
from typing import Any

from harness import BUILD, DATA, MIB, PEERS, THREADS, Bench, best_of, measure, show

CERES_SOLVES = os.environ.get("CERES_SOLVES", "50")


def ceres_on(bench: Bench, name: str, solvers: list[str]) -> None:
    source = bench.simulated(f"{name}-bal", name, "--format", "bal")

    def ceres_run(solver: str, solves: object) -> dict[str, Any]:
        result: dict[str, Any] = json.loads(measure(PEERS / "ceres_bal", source, THREADS, solver, solves).output)
        return result

    if len(solvers) > 1:
        solvers.sort(key=lambda solver: float(ceres_run(solver, 1)["seconds_per_iteration"]))
    peer = ceres_run(solvers[0], CERES_SOLVES)
    show(f"{name} as BAL, Ceres", **peer)
    resident = bench.adjust(source, "--max-iterations", 3, "--quality", "none")
    paged = bench.adjust(source, "--memory", f"{peer['peak_memory_bytes'] // 10 // MIB}M")
    for case, ours in (("resident", resident), ("paged", paged)):
        show(f"{name} as BAL, {case}", per_iteration=ours.per_iteration, iterations=ours.summary["iterations"],
             status=ours.summary["status"], vtpv=round(ours.summary["vtpv"]), peak_mib=ours.peak_mib,
             faster=peer["seconds_per_iteration"] / ours.per_iteration, stages=ours.summary["seconds"],
             solver=ours.summary["solver"])


def ceres_campus(bench: Bench) -> None:
    ceres_on(bench, "campus", ["sparse", "dense"])


def ceres_survey(bench: Bench) -> None:
    ceres_on(bench, "survey", ["sparse"])  # A dense factor would take thirty times the flops of a whole iteration.


def ceres_vesta(bench: Bench) -> None:
    ceres_on(bench, "vesta", ["sparse"])  # A dense matrix would take 19 GB.


def real(bench: Bench) -> None:
    show("roma", seconds=bench.adjust(DATA / "roma", runs=5).seconds)
    for source in sorted((DATA / "bal").iterdir()):
        if source.suffix == ".bz2":
            plain = bench.folder / source.stem
            plain.write_bytes(bz2.decompress(source.read_bytes()))
            source = plain
        peer = min((best_of(3, PEERS / "ceres_bal", source, THREADS, solver, 100) for solver in ("dense", "sparse")),
                   key=lambda run: run.seconds)
        ours = bench.adjust(source, "--quality", "none", runs=5)
        show(source.name, ceres=json.loads(peer.output), ceres_seconds=peer.seconds, seconds=ours.seconds,
             vtpv=ours.summary["vtpv"], iterations=ours.summary["iterations"], faster=peer.seconds / ours.seconds)
    written = bench.folder / "colmap-out"
    written.mkdir(exist_ok=True)
    for model in sorted((DATA / "colmap").iterdir()):
        peer = measure("colmap", "bundle_adjuster", "--input_path", model, "--output_path", written)
        ours = bench.adjust(model, runs=3)
        show(model.name, colmap_seconds=peer.seconds, seconds=ours.seconds, vtpv=ours.summary["vtpv"],
             faster=peer.seconds / ours.seconds)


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
