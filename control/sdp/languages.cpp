#include "control/sdp/languages.hpp"

#include <algorithm>

#include "control/sdp/language_codes.hpp"

namespace tercet::sdp {
namespace {

/// The sign languages of ISO 639-3, and their collective code.
constexpr std::string_view kSignLanguages =
    "ads aed aen afg ajs ase asf asp asq asw bfi bfk bog bqn bqy bvl bzs cds csc csd cse csf csg csl csn "
    "csq csr csx doq dse dsl dsz ecs ehs esl esn eso eth fcs fse fsl fss gds gse gsg gsm gss gus hab haf "
    "hds hks hos hps hsh hsl icl iks ils inl ins ise isg isr jcs jhs jks jls jos jsl jus kgi kvk lbs lls "
    "lsb lsc lsl lsn lso lsp lst lsv lsw lsy lws mdl mfs mre msd msr mzc mzg mzy nbs ncs nsi nsl nsp nsr "
    "nzs okl pgz pks prl prz psc psd psg psl pso psp psr pys rib rms rnb rsl rsm rsn sdl sfb sfs sgg sgn "
    "sgx slf sls sqk sqs sqx ssp ssr svk swl syy szs tse tsm tsq tss tsy tza ugn ugy ukl uks vgt vsi vsl "
    "vsv wbs xki xml xms ygs yhs ysl ysm zib zsl";
/// The older way to name one is `sgn` and a country.
constexpr std::string_view kSignByCountry =
    "at=asq;au=asf;be-fr=sfb;be-nl=vgt;br=bzs;ch-de=sgg;cn=csl;co=csn;cz=cse;de=gsg;dk=dsl;es=ssp;fi=fse;"
    "fr=fsl;gb=bfi;gr=gss;ie=isg;is=icl;it=ise;jp=jsl;kr=kvk;mx=mfs;ni=ncs;nl=dse;no=nsl;nz=nzs;pl=pso;"
    "pt=psr;ru=rsl;se=swl;ua=ukl;uk=bfi;us=ase;za=sfs";

std::string hyphenated(std::string_view tag) {
  std::string text(tag);
  std::ranges::replace(text, '_', '-');
  return text;
}

/// `rest` is what follows `sgn-`.
std::string sign_language_of(std::string_view rest) {
  static const sip::Parameters by_country(kSignByCountry);
  if (by_country.has(rest)) return std::string(by_country.get(rest));
  const std::string second(sip::take_until(rest, '-'));
  if (by_country.has(second)) return std::string(by_country.get(second));
  return second.size() == 3 ? second : "sgn-" + second;
}

std::string language_of(std::string_view tag) {
  const std::string text = sip::lowercase(hyphenated(tag));
  std::string_view rest = text;
  std::string first(sip::take_until(rest, '-'));
  if (first == "sgn" && !rest.empty()) first = sign_language_of(rest);
  if (first == "zh" && rest.starts_with("yue")) return "yue";
  // ISO 639 gives these to two small spoken languages, which is not what a caller means by them.
  if (first == "asl" || first == "bsl") return first == "asl" ? "ase" : "bfi";
  return preferred_code(first);
}

Tags tags_in(const Media& media, std::string_view attribute) {
  Tags tags;
  for (const auto& [name, value] : media.attributes) {
    if (name == attribute) add_tags(tags, value);
  }
  return tags;
}

void write(std::string_view attribute, const Tags& tags, Media& media) {
  std::string list;
  for (const std::string& tag : tags) list.append(list.empty() ? "" : " ").append(tag);
  if (!list.empty()) media.attributes.push_back({std::string(attribute), list});
}

Tags choose(const Tags& theirs, const Tags& ours) {
  if (theirs.empty() || ours.empty()) return {};
  const auto common =
      std::ranges::find_if(theirs, [&](const std::string& tag) { return has_language(ours, tag); });
  return {common != theirs.end() ? *common : ours.front()};
}

}  // namespace

bool is_language_tag(std::string_view text) {
  constexpr std::size_t kLongestTag = 35;
  const std::size_t first = std::min(text.find('-'), text.size());
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-'; };
  return first >= 1 && first <= 8 && text.size() <= kLongestTag && std::ranges::all_of(text, allowed);
}

std::string normal_tag(std::string_view written) {
  const std::string text = sip::lowercase(hyphenated(written.substr(0, written.find_first_of(".@"))));
  std::string language = language_of(text);
  if (text.starts_with("sgn-") && !language.starts_with("sgn") && is_sign_language(language)) return language;
  std::string_view rest = text;
  std::string tag = shortest_code(std::string(sip::take_until(rest, '-')));
  while (!rest.empty()) {
    // A region is in capitals, and a script begins with one (RFC 5646 §2.1.1).
    std::string part(sip::take_until(rest, '-'));
    const std::size_t capitals = part.size() == 2 ? 2 : part.size() == 4 ? 1 : 0;
    for (std::size_t i = 0; i < capitals; ++i)
      part[i] = static_cast<char>(std::toupper(static_cast<unsigned char>(part[i])));
    tag.append("-").append(part);
  }
  return tag;
}

bool is_sign_language(std::string_view tag) {
  const std::string language = language_of(tag);
  const std::string first = language.substr(0, language.find('-'));
  return sip::same(tag.substr(0, 4), "sgn-") || (first.size() == 3 && first.find(' ') == std::string::npos &&
                                                 kSignLanguages.find(first) != std::string_view::npos);
}

bool same_language(std::string_view a, std::string_view b) { return language_of(a) == language_of(b); }

bool has_language(const Tags& tags, std::string_view tag) {
  return std::ranges::any_of(tags, [&](const std::string& each) { return same_language(each, tag); });
}

void add_tags(Tags& tags, std::string_view list) {
  while (!list.empty() && tags.size() < kMaxTags) {
    const std::size_t end = std::min(list.find_first_of(" \t,"), list.size());
    const std::string tag = hyphenated(list.substr(0, end));
    if (is_language_tag(tag) && std::ranges::find(tags, tag) == tags.end()) tags.emplace_back(tag);
    list.remove_prefix(std::min(end + 1, list.size()));
  }
}

void add_tags(Tags& tags, const Tags& more) {
  for (const std::string& tag : more) add_tags(tags, tag);
}

Tags tags_for(rtp::Medium medium, Tags tags) {
  std::erase_if(
      tags, [&](const std::string& tag) { return is_sign_language(tag) != (medium == rtp::Medium::video); });
  return tags;
}

Tags all_tags(const rtp::PerMedium<Languages>& languages) {
  Tags tags;
  for (const Languages& each : languages) {
    add_tags(tags, each.send);
    add_tags(tags, each.receive);
  }
  return tags;
}

rtp::PerMedium<Languages> read_languages(const Description& description) {
  rtp::PerMedium<Languages> all;
  for (const rtp::Medium medium : rtp::kMedia) {
    for (const Media& media : description.media) {
      if (media.port == 0 || !sip::same(media.kind, rtp::name_of(medium)) || !all[medium].empty()) continue;
      all[medium] = {tags_in(media, "hlang-send"), tags_in(media, "hlang-recv")};
      // `a=lang` is often given once for the whole session, whatever the medium.
      if (all[medium].empty())
        all[medium].send = all[medium].receive = tags_for(medium, tags_in(media, "lang"));
    }
  }
  return all;
}

void offer_languages(const Languages& ours, Media& local) {
  write("hlang-send", ours.send, local);
  write("hlang-recv", ours.receive, local);
}

void answer_languages(const Languages& ours, const Media& offer, Media& local) {
  offer_languages(
      {choose(tags_in(offer, "hlang-recv"), ours.send), choose(tags_in(offer, "hlang-send"), ours.receive)},
      local);
}

}  // namespace tercet::sdp
