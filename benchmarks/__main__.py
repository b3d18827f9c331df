"""Run every benchmark of speed, one after another: python -m benchmarks."""

from benchmarks import derive, langevin_speed, md_speed, memory_theory

for benchmark in (md_speed, langevin_speed, memory_theory, derive):
    print(f"\n## {benchmark.__name__}\n", flush=True)
    benchmark.main()
