// Brings a model onto its control and positions, and makes observations of them.
//
//   Georeferencer georeferencer(model, {}, control, positions, options, sink);
//   ...  // For each point, note_id(), and pass it on moved by similarity().
//   georeferencer.finish(model);
#pragma once

#include "engine/formats/georeference/georeference.h"
#include "engine/formats/georeference/known_points.h"
#include "engine/formats/id_index.h"
#include "engine/model/ellipsoid.h"
#include "engine/model/motion.h"

namespace quire {

/// A model may consist of parts that share nothing, and may claim to be in its place already.
struct ModelParts {
  std::uint32_t count = 1;
  std::span<const std::uint32_t> of_image;  ///< May be empty for one part.
  std::optional<Geodetic> origin;           ///< The model's axes are east, north and up there.

  std::uint32_t part_of(std::uint32_t image) const { return of_image.empty() ? 0 : of_image[image]; }
};

class Georeferencer {
 public:
  /// Either list may be empty. Keeps references to the options and the sink.
  Georeferencer(const Network& model, ModelParts parts, KnownPoints control, KnownPoints positions,
                const ReadOptions& options, RecordSink& sink);

  const Similarity& similarity(std::uint32_t part) const { return similarities_[part]; }
  /// A label of the control gives way to the model's own id.
  void note_id(std::string_view id) {
    if (const std::uint32_t label = labels_.find(id); label != kNone) taken_[label] = true;
  }
  /// Moves the objects, sends the control's points and marks to the sink, and adds the Measurements.
  void finish(Network& network);

 private:
  void place_part(const Network& model, std::uint32_t part, bool in_place);
  void move_objects(Network& network) const;
  void give_way(KnownPoint& point);
  void send_marks(const KnownPoint& point, Network& network);
  void add_control(const KnownPoint& point, std::uint32_t object, Network& network);

  ModelParts parts_;
  KnownPoints control_, positions_;
  const ReadOptions& options_;
  RecordSink& sink_;
  Georeference georeference_;
  std::vector<Similarity> similarities_;
  IdIndex labels_;
  std::vector<bool> taken_;
};

}  // namespace quire
