#include "control/config/file.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "control/config/values.hpp"

namespace tercet::config {
namespace {

std::string read_bytes(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string bytes(kMaxConfigBytes + 1, '\0');
  file.read(bytes.data(), std::ssize(bytes));
  if (!file.is_open() || file.bad())
    throw UsageError(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
  bytes.resize(static_cast<std::size_t>(file.gcount()));
  if (bytes.size() > kMaxConfigBytes)
    throw UsageError(fmt::format("{} is larger than {} bytes", path, kMaxConfigBytes));
  return bytes;
}

std::string to_utf8(std::string bytes, const std::string& path) {
  if (!bytes.starts_with("\xFF\xFE") && !bytes.starts_with("\xFE\xFF")) {
    if (bytes.find('\0') == std::string::npos) return bytes;
    throw UsageError(path +
                     " is not UTF-8 text, and has no byte-order mark to say what it is. Save it as UTF-8");
  }
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", "UTF-16"), iconv_close);
  iconv(converter.get(), &in, &in_left, &out, &out_left);
  if (in_left != 0) throw UsageError(path + " is not valid UTF-16. Save it as UTF-8");
  text.resize(text.size() - out_left);
  return text;
}

/// The known key that is closest to `key`, as a whole, by its last part or by its flag.
std::string suggestion_for(std::string_view key) {
  const std::string wanted = sip::lowercase(key.substr(0, 64));
  const auto last_part = [](std::string_view dotted) { return dotted.substr(dotted.rfind('.') + 1); };
  const auto distance = [&](const Setting& setting) {
    const std::size_t by_flag =
        setting.flag.empty() ? wanted.size() : edit_distance(wanted, setting.flag.substr(2));
    const std::string_view table = setting.key.substr(0, setting.key.rfind('.'));
    return std::min({edit_distance(wanted, setting.key), edit_distance(wanted, table),
                     edit_distance(last_part(wanted), last_part(setting.key)) + 1, by_flag});
  };
  const Setting& best = *std::ranges::min_element(settings(), {}, distance);
  if (distance(best) > 3) return "The keys are listed in docs/configuration.md";
  const std::string table(best.key.substr(0, best.key.rfind('.')));
  const std::string heading = best.in_item() ? "[[" + table + "]]" : "[" + table + "]";
  if (edit_distance(wanted, table) == distance(best) && !table.starts_with(wanted + ".") && wanted != table)
    return "Did you mean " + heading + "?";
  return fmt::format("Did you mean {} under {}?", last_part(best.key), heading);
}

std::string text_of(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
  if (const auto* boolean = node.as_boolean()) return boolean->get() ? "true" : "false";
  throw UsageError("expected a single string, number or true or false");
}

class Reader {
 public:
  Reader(const std::string& path, Config& config) : path_(path), config_(config) {}

  void read(const toml::table& table, const std::string& prefix, std::optional<std::size_t> item = {}) {
    for (const auto& [name, node] : table) {
      const std::string key = prefix + std::string(name.str());
      if (node.is_table() && prefix.empty() && !has_item_keys(key)) {
        read(*node.as_table(), key + ".");
        continue;
      }
      if (node.is_array_of_tables() && read_items(*node.as_array(), key)) continue;
      const std::string place = place_of(name.source());
      try {
        config_.origins[{key, item.value_or(0)}] = {place, apply(key, node, item.has_value())};
      } catch (const UsageError& error) {
        throw UsageError(fmt::format("{}: {}: {}", place, sip::escape(key), error.what()));
      }
    }
  }

 private:
  static bool has_item_keys(const std::string& key) {
    return std::ranges::any_of(settings(), [&](const Setting& each) {
      return each.in_item() && each.key.substr(0, each.key.rfind('.')) == key;
    });
  }

  [[nodiscard]] std::string place_of(const toml::source_region& source) const {
    return fmt::format("{}, line {}", path_, source.begin.line);
  }

  bool read_items(const toml::array& items, const std::string& key) {
    for (std::size_t index = 0; const toml::node& item : items) {
      if (!begin_item(key, config_)) return false;
      config_.origins[{key, index}] = {place_of(item.source())};
      read(*item.as_table(), key + ".", index++);
    }
    return true;
  }

  std::vector<std::string> apply(const std::string& key, const toml::node& node, bool in_item) {
    if (has_item_keys(key) && node.is_array() && node.as_array()->empty()) return {};
    if (has_item_keys(key)) throw UsageError("write each one as a table of its own, under [[" + key + "]]");
    const auto setting = std::ranges::find(settings(), key, &Setting::key);
    if (setting == settings().end() || in_item != setting->in_item())
      throw UsageError("there is no such key. " + suggestion_for(key));
    std::vector<std::string> values;
    if (node.is_array() && setting->takes_list()) {
      for (const toml::node& item : *node.as_array()) values.emplace_back(sip::trim(text_of(item)));
    } else {
      const bool verbatim = key.starts_with("access.accounts.") || key.starts_with("dial_out.credentials.");
      values.emplace_back(verbatim ? text_of(node) : std::string(sip::trim(text_of(node))));
    }
    if ((setting->kind == Setting::Kind::path || setting->kind == Setting::Kind::item_path) &&
        !values[0].empty())
      values[0] = std::filesystem::path(path_).parent_path() / values[0];
    setting->apply(config_, values);
    return values;
  }

  const std::string& path_;
  Config& config_;
};

}  // namespace

void read_config_file(const std::string& path, Config& config) {
  std::string text = to_utf8(read_bytes(path), path);
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  try {
    Reader(path, config).read(toml::parse(text), "");
  } catch (const toml::parse_error& error) {
    // The parser quotes what it could not read, which may be a password.
    std::string_view rest = text;
    for (auto line = error.source().begin.line; line > 1; --line) sip::take_line(rest);
    const bool encoding = error.description().find("utf-8") != std::string_view::npos;
    const std::string_view line = sip::take_line(rest);
    for (const std::string_view secret : {"password", "token"}) {
      if (encoding || line.find(secret) == std::string_view::npos) continue;
      throw UsageError(fmt::format("{}, line {}: this is not valid TOML. Put the {} in 'single quotes'", path,
                                   error.source().begin.line, secret));
    }
    const bool curly =
        line.find("\u201C") != std::string_view::npos || line.find("\u201D") != std::string_view::npos;
    const std::string_view advice = encoding ? ". Save the file as UTF-8"
                                    : curly  ? ". Use straight quotes"
                                    : line.find('\\') != std::string_view::npos
                                        ? ". Put text with backslashes in 'single quotes'"
                                        : "";
    throw UsageError(
        fmt::format("{}, line {}: {}{}", path, error.source().begin.line, error.description(), advice));
  }
}

}  // namespace tercet::config
