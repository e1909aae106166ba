// The codes of ISO 639, of which one language may have several.
#pragma once

#include <string>

namespace tercet::sdp {

/// One code for all that stand for a language: `de` for `deu` and `ger`, and `zh` for `cmn`. It takes lower
/// case.
std::string preferred_code(const std::string& code);
/// The two-letter form that BCP 47 asks for, if there is one. Unlike the above, Dari does not become Persian.
std::string shortest_code(const std::string& code);
/// Whether Unicode's locale data has a name for it, as it has for about 600 languages.
bool is_known_code(const std::string& code);

/// For suggestions: the code for a language's name in English or in itself. Empty if there is none.
std::string code_for_name(std::string_view name);
/// For suggestions: the code of a country's main language, such as `ja` for `jp`. Empty if there is none.
std::string code_for_country(const std::string& country);

}  // namespace tercet::sdp
