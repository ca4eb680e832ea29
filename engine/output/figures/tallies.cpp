#include "engine/output/figures/tallies.h"

#include <bit>

namespace quire::report {
namespace {

// A double's exponent and five bits of its mantissa cut each doubling of the variance into 32 bins.
constexpr int kSpreadShift = 47;
constexpr std::uint64_t kFirstSpreadBin = std::uint64_t{1023 - 100} * 32, kSpreadBins = 200 * 32;

}  // namespace

void Spread::add(double variance, std::string_view point) {
  bins.resize(kSpreadBins);
  const std::uint64_t bin = std::bit_cast<std::uint64_t>(variance) >> kSpreadShift;
  ++bins[std::clamp(bin, kFirstSpreadBin, kFirstSpreadBin + kSpreadBins - 1) - kFirstSpreadBin];
  ++count;
  if (variance > largest) largest = variance, largest_at = point;
}

double Spread::sd_at(double share) const {
  std::uint64_t below = 0;
  for (std::uint64_t bin = 0; bin < bins.size(); ++bin) {
    below += bins[bin];
    if (static_cast<double>(below) < share * static_cast<double>(count)) continue;
    const auto middle = std::bit_cast<double>((2 * (kFirstSpreadBin + bin) + 1) << (kSpreadShift - 1));
    return std::sqrt(std::min(middle, largest));
  }
  return kAbsent;
}

}  // namespace quire::report
