#include "engine/commands/solve/solve.h"

#include <memory>

#include "cli/commands.h"
#include "cli/run_arguments.h"

namespace quire::cli {

void add_solve(Command& program) {
  struct Arguments {
    MatrixFiles files;
    RunArguments run;
    RunOptions options;
  };
  const auto given = std::make_shared<Arguments>();
  Command command = program.add_command("solve", "Solve a linear least-squares problem, with the same statistics",
                                        "  quire solve A.mtx b.mtx -o out\n"
                                        "  quire solve A.mtx.gz b.mtx -o out --sigmas sigmas.mtx --memory 256M\n"
                                        "  quire solve A.mtx b.mtx -o out --method qr\n"
                                        "Repeating a command continues an interrupted run.");
  command.required("matrix", "A.mtx", given->files.matrix, "The design matrix, as a Matrix Market file");
  command.required("observed", "b.mtx", given->files.right, "The observed values, one for each row");
  command.option("--sigmas", "FILE", given->files.sigmas, "Their sigmas, in the same form; default 1");
  given->run.add_all(command);
  command.run([given] {
    return given->run.run_and_summarise(given->options,
                                        [&] { return solve_matrices(given->files, given->run.out, given->options); });
  });
}

}  // namespace quire::cli
