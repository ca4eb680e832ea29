// DynaML. The elements of one station or measurement are gathered, and then read as a whole.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/formats/dna/entries.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "engine/formats/text/xml_reader.h"
#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire::dna {
namespace {

struct Leaf {
  std::string name, text;
  std::uint64_t line;
};

// The leaves of an entry, or of one of its members, in their order.
class Leaves {
 public:
  Leaves(const std::string& file, std::uint64_t first_line) : line(first_line), file_(&file) {}

  const Leaf* find(std::string_view name) const {
    const auto found = std::ranges::find(all, name, &Leaf::name);
    return found != all.end() && !found->text.empty() ? &*found : nullptr;
  }
  std::string text(std::string_view name) const { return find(name) != nullptr ? find(name)->text : ""; }
  double number(const Leaf& leaf, bool packed = false) const {
    const std::optional<double> value = packed ? parse_packed(leaf.text) : parse_number(leaf.text);
    if (value) return *value;
    throw InputError(*file_, leaf.line,
                     fmt::format("{} is {}, which is no {}", leaf.name, in_quotes(leaf.text),
                                 packed ? "angle in the form d.mmssfff" : "number"));
  }
  double number(std::string_view name, bool packed = false) const {
    if (find(name) == nullptr) fail(fmt::format("{} is missing or empty; give it", name));
    return number(*find(name), packed);
  }
  double number_or(std::string_view name, double otherwise) const {
    return find(name) != nullptr ? number(name) : otherwise;
  }
  [[noreturn]] void fail(const std::string& cause) const { throw InputError(*file_, line, cause); }

  std::uint64_t line;
  std::vector<Leaf> all;

 private:
  const std::string* file_;
};

class DynaMl {
 public:
  DynaMl(const std::filesystem::path& file, const Handlers& handlers) : file_(file.string()), handlers_(handlers) {}

  void read() {
    read_xml(*open_bytes(file_), file_,
             {[&](const XmlElement& element) { open(element); }, [&](const XmlElement& element) { close(element); }});
  }

 private:
  static bool is_member(const XmlElement& element) {
    return element.name == "Directions" || element.name == "GPSBaseline" || element.name == "Clusterpoint";
  }

  // Other elements are of no use to an adjustment. But these have defaults, so a slip in one would go unseen.
  void refuse_misspelling(const XmlElement& element) const {
    static const auto kOptional =
        split_words("InstHeight TargHeight Ignore Vscale Pscale Lscale Hscale ReferenceFrame");
    if (element.name.size() < 5 || is_among(element.name, kOptional)) return;
    for (const std::string& name : kOptional) {
      if ((element.name[0] | 0x20) == (name[0] | 0x20) &&
          edit_distance(lower_case(element.name), lower_case(name)) <= 2)
        throw InputError(file_, element.line,
                         fmt::format("unknown element {}; did you mean {}?", in_quotes(element.name), name));
    }
  }

  void open(const XmlElement& element) {
    if (element.parent == nullptr) {
      if (element.name != "DnaXmlFormat")
        throw InputError(file_, element.line,
                         "DynaML starts with DnaXmlFormat, and not with " + in_quotes(element.name));
      handlers_.frame({std::string(element["referenceframe"]), std::string(element["epoch"])});
    } else if (element.parent->parent == nullptr) {
      if (element.name != "DnaStation" && element.name != "DnaMeasurement")
        throw InputError(
            file_, element.line,
            "unknown element " + in_quotes(element.name) + "; DynaML has DnaStation and DnaMeasurement here");
      entry_.emplace(file_, element.line);
      members_.clear();
    } else if (is_member(element)) {
      members_.emplace_back(file_, element.line).all = std::exchange(ends_, {});
      in_member_ = true;
    }
  }

  void close(const XmlElement& element) {
    if (element.parent == nullptr || !entry_) return;
    if (element.parent->parent == nullptr) {
      if (element.name == "DnaStation" && handlers_.station) read_station(*entry_);
      if (element.name == "DnaMeasurement" && handlers_.measurement) read_measurement(*entry_);
      return ends_.clear();
    }
    if (is_member(element)) return void(in_member_ = false);
    refuse_misspelling(element);
    const Leaf leaf{element.name, std::string(element.trimmed_text()), element.line};
    (in_member_ ? members_.back() : *entry_).all.push_back(leaf);
    // The stations of a cluster's member stand before it.
    if (!in_member_ && (leaf.name == "First" || leaf.name == "Second")) ends_.push_back(leaf);
  }

  void read_station(const Leaves& leaves) const {
    handlers_.station({leaves.line,
                       leaves.text("Name"),
                       leaves.text("Constraints"),
                       leaves.text("Type"),
                       leaves.text("HemisphereZone"),
                       {leaves.text("XAxis"), leaves.text("YAxis"), leaves.text("Height")}});
  }

  static MeasurementEntry::Member member_of(const Leaves& leaves, char type) {
    constexpr const char* kEnds[] = {"First", "Second", "Third"};
    MeasurementEntry::Member member{leaves.line};
    for (int i = 0; i < stations_of(type); ++i) member.stations.push_back(leaves.text(kEnds[i]));
    return member;
  }

  static void read_value(const Leaves& leaves, char type, MeasurementEntry::Member& member) {
    member.value[0] = leaves.number("Value", is_angular(type));
    member.sigma = leaves.number("StdDev") * (is_angular(type) ? kArcSecond : 1);
  }

  void read_cluster(const Leaves& leaves, MeasurementEntry& entry) const {
    const auto count = static_cast<Eigen::Index>(members_.size());
    entry.scalars = {leaves.number_or("Vscale", 1), leaves.number_or("Pscale", 1), leaves.number_or("Lscale", 1),
                     leaves.number_or("Hscale", 1)};
    entry.frame = {leaves.text("ReferenceFrame"), leaves.text("Epoch")};
    const std::string system = entry.type == 'Y' ? leaves.text("Coords") : "XYZ";
    if (system != "XYZ" && system != "LLH" && system != "LLh")
      leaves.fail("a point cluster is in XYZ or LLH, and not in " + in_quotes(system));
    entry.geographic = system != "XYZ", entry.ellipsoidal = system == "LLh";
    const auto lacks_blocks = [](const Leaves& member) {
      member.fail("this member needs one covariance block, m11 to m33, for each member after it");
    };
    // Before the count sizes a matrix.
    for (Eigen::Index own = 0; own < count; ++own) {
      if (std::ssize(members_[own].all) < 9 * (count - own - 1)) lacks_blocks(members_[own]);
    }
    entry.covariance.setZero(3 * count, 3 * count);
    const auto set = [&](Eigen::Index i, Eigen::Index j, double value) {
      entry.covariance(i, j) = entry.covariance(j, i) = value;
    };
    for (Eigen::Index own = 0; own < count; ++own) {
      const Leaves& given = members_[own];
      MeasurementEntry::Member& member = entry.members.emplace_back(member_of(given, entry.type));
      for (int i = 0; i < 3; ++i) {
        member.value[i] = given.number(std::string(1, "XYZ"[i]), entry.geographic && i < 2);
        for (int j = i; j < 3; ++j)
          set(3 * own + i, 3 * own + j, given.number(fmt::format("Sigma{}{}", "XYZ"[i], "XYZ"[j])));
      }
      Eigen::Index cells = 0;
      for (const Leaf& leaf : given.all) {
        if (leaf.name != fmt::format("m{}{}", cells % 9 / 3 + 1, cells % 3 + 1)) continue;
        if (const Eigen::Index other = own + 1 + cells / 9; other < count)
          set(3 * own + cells % 9 / 3, 3 * other + cells % 3, given.number(leaf));
        ++cells;
      }
      if (cells != 9 * (count - own - 1)) lacks_blocks(given);
    }
  }

  void read_measurement(const Leaves& leaves) const {
    const std::string type = leaves.text("Type");
    MeasurementEntry entry{type.size() == 1 ? type[0] : '?', leaves.line, leaves.text("Ignore") == "*"};
    if (stations_of(entry.type) == 0) leaves.fail(in_quotes(type) + " is no type of measurement");
    const bool cluster = is_cluster(entry.type);
    const double total = entry.type == 'G' ? 1 : cluster || entry.type == 'D' ? leaves.number("Total") : 0;
    if (total != static_cast<double>(members_.size()) || members_.size() > kLargestCluster ||
        (cluster && members_.empty()))
      leaves.fail(
          fmt::format("this {} measurement has {} members, where {} are expected; restore them, or correct Total", type,
                      members_.size(), total));
    if (cluster) {
      read_cluster(leaves, entry);
    } else {
      read_value(leaves, entry.type, entry.members.emplace_back(member_of(leaves, entry.type)));
      entry.heights = {leaves.number_or("InstHeight", 0), leaves.number_or("TargHeight", 0)};
      for (const Leaves& direction : members_) {
        MeasurementEntry::Member member{direction.line, {leaves.text("First"), direction.text("Target")}};
        member.ignored = direction.text("Ignore") == "*";
        read_value(direction, 'D', entry.members.emplace_back(std::move(member)));
      }
    }
    handlers_.measurement(entry);
  }

  std::string file_;
  const Handlers& handlers_;
  std::optional<Leaves> entry_;
  std::vector<Leaves> members_;
  std::vector<Leaf> ends_;
  bool in_member_ = false;
};

}  // namespace

void read_dynaml(const std::filesystem::path& file, const Handlers& handlers) { DynaMl(file, handlers).read(); }

}  // namespace quire::dna
