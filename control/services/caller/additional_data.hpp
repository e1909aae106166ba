// Finds the blocks of Additional Data (RFC 7852) and the alerts (RFC 8876) in a body part.
#pragma once

#include "control/xml/document.hpp"

namespace tercet::services {

class AdditionalData {
 public:
  /// Of one part. A part with more is not whole.
  static constexpr std::size_t kMaxBlocks = 64;

  enum class Kind : std::uint8_t { alert, comment, subscriber, device, service, provider, reference };

  struct Block {
    Kind kind;
    const xml::Element* element;
  };

  /// The blocks may be parts of their own, or inside a location. A part whose type names a block has one,
  /// even if nothing in it can be read.
  explicit AdditionalData(const sip::Part& part);

  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] bool whole() const { return whole_; }

 private:
  void search(const xml::Element& parent);

  std::unique_ptr<xml::Document> document_;
  std::vector<Block> blocks_;
  bool whole_ = true;
};

}  // namespace tercet::services
