"""Time and peak memory at a usual size and at about ten times that, start-up included."""

import random
import shlex
import tempfile
from pathlib import Path

from benchmarks.harness import duration, header, process, row


def compare(name: str, command: str, small: object, large: object) -> None:
    runs = [
        process("-m", "qbell", *shlex.split(command.format(size))) for size in (small, small, large)
    ]
    (time, memory), (more_time, more_memory) = min(runs[:2]), runs[2]
    times = f"{duration(time)} to {duration(more_time)}"
    row(
        name,
        times,
        f"{more_time / time:.1f}",
        f"{memory:.0f} to {more_memory:.0f} MB",
        f"{more_memory / memory:.1f}",
    )


header("Job", "Time", "Ratio", "Peak memory", "Ratio")
compare("Mermin, 4000 shots, n = 20 to 200", "simulate mermin:{} --shots 4000", 20, 200)
compare("The same under noise", "simulate mermin:{} --shots 4000 --depolarizing 0.003", 20, 200)
compare("Mermin, n = 101, 1000 to 10,000 shots", "simulate mermin:101 --shots {}", 1000, 10_000)
compare(
    "Survey, 2000 to 20,000 functions of n = 6", "survey --random {} -n 6 -o out.csv", 2000, 20_000
)
compare("Properties, n = 21 to 24 (8 times the table)", "info x1*x2*x3+x4*x5 -n {}", 21, 24)
with tempfile.TemporaryDirectory() as folder:
    draw = random.Random(0)
    for size in (10**5, 10**6):
        with open(Path(folder, f"trials{size}"), "w") as file:
            file.write("trial,x,y,a,b\n")
            file.writelines(f"{k},{','.join(f'{draw.getrandbits(4):04b}')}\n" for k in range(size))
    for size in (10**4, 10**5):
        terms = ("*".join(f"x{k}" for k in draw.sample(range(1, 17), 5)) for _ in range(size))
        Path(folder, f"terms{size}").write_text(" + ".join(terms))
    compare(
        "Analysis, 100,000 to 1,000,000 trial rows", f"analyze '{folder}/trials{{}}'", 10**5, 10**6
    )
    compare("Expression, 10,000 to 100,000 terms", f"info '@{folder}/terms{{}}'", 10**4, 10**5)
