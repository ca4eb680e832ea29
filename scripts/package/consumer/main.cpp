#include <quire/adjust.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: consumer INPUT OUT\n";
    return 2;
  }
  try {
    const quire::Summary summary = quire::adjust(argv[1], argv[2]);
    std::cout << summary.text;
    return summary.converged ? 0 : 3;
  } catch (const quire::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
