#include "control/config/file.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>

#include "control/config/syntax_error.hpp"
#include "control/config/values.hpp"
#include "control/typed/characters.hpp"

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
  if (wanted == table && !best.in_item())
    return "Write it as the heading " + heading + ", with single brackets";
  if (edit_distance(wanted, table) == distance(best) && !table.starts_with(wanted + ".") && wanted != table)
    return "Did you mean " + heading + "?";
  return fmt::format("Did you mean {} under {}?", last_part(best.key), heading);
}

std::string text_of(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
  if (const auto* boolean = node.as_boolean()) return boolean->get() ? "true" : "false";
  throw UsageError("expected a single string, number or true or false" +
                   std::string(node.is_date() || node.is_time() ? ". Put it in quotes" : ""));
}

/// Keys have no capitals or dashes of their own.
std::string usual_key(std::string_view written) {
  std::string key = sip::lowercase(typed::plain(written));
  std::ranges::replace(key, '-', '_');
  return key;
}

/// Gives numbers as they stand in the file. TOML takes the plus off +15550123, and the zeros off 555.0100.
class Source {
 public:
  explicit Source(std::string text) : text_(std::move(text)) {
    // The parser counts columns in characters.
    std::erase_if(text_, [](unsigned char c) { return (c & 0xC0U) == 0x80; });
    for (std::size_t at = 0; at < text_.size(); ++at) {
      if (text_[at] == '\n') line_starts_.push_back(at + 1);
    }
  }

  [[nodiscard]] std::string token_of(const toml::node& number) const {
    const toml::source_position& begin = number.source().begin;
    const std::size_t start = std::min(line_starts_.at(begin.line - 1) + begin.column - 1, text_.size());
    return text_.substr(start, text_.find_first_of(" \t\r\n,]}#", start) - start);
  }

  [[nodiscard]] std::string value_of(const toml::node& node) const {
    if (!node.is_number()) return text_of(node);
    std::string token = token_of(node);
    std::erase(token, '_');
    return token.find_first_of("xob") == std::string::npos ? token : text_of(node);
  }

 private:
  std::string text_;
  std::vector<std::size_t> line_starts_{0};
};

class Reader {
 public:
  Reader(const std::string& path, const std::string& text, Config& config)
      : path_(path), source_(text), config_(config) {}

  void read(const toml::table& table, const std::string& prefix, std::optional<std::size_t> item = {}) {
    std::set<std::string> keys;
    for (const auto& [name, node] : table) {
      const std::string key = prefix + usual_key(name.str());
      const std::string place = place_of(name.source());
      const std::string where = fmt::format("{}: {}: ", place, sip::escape(key));
      if (!keys.insert(key).second)
        throw UsageError(where + "this is in the file in two spellings. Keep to one");
      if (node.is_table() && prefix.empty() && !has_item_keys(key)) {
        read(*node.as_table(), key + ".");
        continue;
      }
      if (node.is_array_of_tables() && read_items(*node.as_array(), key)) continue;
      const std::size_t warned = config_.warnings.size();
      try {
        (config_.origins[{key, item.value_or(0)}] = apply(key, node, item.has_value())).place = place;
      } catch (const UsageError& error) {
        throw UsageError(where + error.what());
      }
      for (std::string& warning : std::span(config_.warnings).subspan(warned)) warning.insert(0, where);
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

  /// A user, password or token must match to the byte, so nothing is tidied.
  std::string exact_value(const std::string& key, const toml::node& node) {
    const bool is_secret = key.ends_with(".password") || key == "http.token";
    std::string value = is_secret ? text_of(node) : source_.value_of(node);
    if (node.is_number() && value != source_.token_of(node))
      config_.warn("without quotes this is a number, which is not read as it is written. Put it in quotes");
    if (key == "http.token") return std::string(sip::trim(value));
    if (const std::string hidden = typed::hidden_character(value); !hidden.empty()) {
      config_.warn("this has the invisible character " + hidden + ", which counts as part of it");
    } else if (value != sip::trim(value)) {
      config_.warn("this begins or ends with a space, which counts as part of it");
    }
    return value;
  }

  std::string path_value(const std::string& written) {
    const std::filesystem::path folder = std::filesystem::path(path_).parent_path();
    if (written.starts_with("~/") || written.starts_with('$'))
      config_.warn("~ and variables are not filled in here. Write the path in full");
    std::error_code error;
    const bool pasted = !typed::hidden_character(written).empty() && !exists(folder / written, error);
    return folder / (pasted ? typed::plain(written) : written);
  }

  Config::Origin apply(const std::string& key, const toml::node& node, bool in_item) {
    if (has_item_keys(key) && node.is_array() && node.as_array()->empty()) return {};
    if (has_item_keys(key)) throw UsageError("write each one as a table of its own, under [[" + key + "]]");
    const auto setting = std::ranges::find(settings(), key, &Setting::key);
    if (setting == settings().end() || in_item != setting->in_item())
      throw UsageError("there is no such key. " + suggestion_for(key));
    const bool exact = key.ends_with(".user") || key.ends_with(".password") ||
                       key == "dial_out.credentials.realm" || key == "http.token";
    Config::Origin origin;
    const auto add = [&](const toml::node& each) {
      origin.values.emplace_back(exact ? exact_value(key, each)
                                       : std::string(sip::trim(source_.value_of(each))));
      origin.spellings.push_back((each.is_string() ? "\"" : "") + origin.values.back());
    };
    if (node.is_array() && setting->takes_list()) {
      for (const toml::node& each : *node.as_array()) add(each);
    } else {
      add(node);
    }
    if ((setting->kind == Setting::Kind::path || setting->kind == Setting::Kind::item_path) &&
        !origin.values[0].empty())
      origin.values[0] = path_value(origin.values[0]);
    setting->apply(config_, origin.values);
    return origin;
  }

  const std::string& path_;
  Source source_;
  Config& config_;
};

}  // namespace

void read_config_file(const std::string& path, Config& config) {
  std::string text = to_utf8(read_bytes(path), path);
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  if (sip::trim(text).empty()) config.warn(path + " is empty, so every setting has its default");
  try {
    Reader(path, text, config).read(toml::parse(text), "");
  } catch (const toml::parse_error& error) {
    std::string_view rest = text;
    for (auto line = error.source().begin.line; line > 1; --line) sip::take_line(rest);
    throw UsageError(fmt::format("{}, line {}: {}", path, error.source().begin.line,
                                 explain_syntax_error(sip::take_line(rest), error.description())));
  }
}

}  // namespace tercet::config
