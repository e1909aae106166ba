#include "control/focus/referrals.hpp"

#include "codecs/t140.hpp"
#include "control/focus/attended_transfer.hpp"
#include "control/focus/dial_out.hpp"
#include "control/focus/refer_progress.hpp"
#include "control/sip/referrer.hpp"
#include "control/sip/well_formed.hpp"

namespace tercet::focus {
namespace {

using sip::Refusal;

class Referral {
 public:
  Referral(Services& services, Directory& directory, Conference& conference, const Rights& rights,
           const sip::Incoming& request, std::shared_ptr<sip::Dialog> dialog, sip::NameAddress refer_to,
           sip::Uri target)
      : services_(services),
        directory_(directory),
        conference_(conference),
        rights_(rights),
        request_(request),
        dialog_(std::move(dialog)),
        refer_to_(std::move(refer_to)),
        target_(std::move(target)) {
    for (const auto& [name, value] : target_.headers.all()) escaped_.add(name, value);
  }

  [[nodiscard]] bool pulls_in() const {
    return escaped_.has("Replaces") || request_.headers().has("Replaces");
  }

  std::optional<Refusal> add() {
    const std::string_view replaces =
        (escaped_.has("Replaces") ? escaped_ : request_.headers()).get("Replaces");
    const std::optional<DialogName> named = DialogName::read(replaces, "to-tag", "from-tag");
    Participant* other_leg = named ? directory_.find(*named) : nullptr;
    if (other_leg != nullptr && &other_leg->conference() != &conference_) {
      if (rights_.party() == nullptr)
        return Refusal{403, "only the party who is in both calls may join them"};
      return join_calls(services_, *rights_.party(), *other_leg, [this] { return accept(); });
    }
    if (!rights_.may_add()) return Refusal{403, "you may not add parties to this conference"};

    using Lead = Procedures::Lead;
    const Lead lead = services_.procedures != nullptr && !pulls_in() ? services_.procedures->lead_of(target_)
                                                                     : Lead::elsewhere;
    if (lead == Lead::centre) {
      if (!rights_.in_charge()) return Refusal{403, "only a moderator may transfer the call"};
      if (auto refusal = services_.procedures->take_over(conference_, target_)) return refusal;
      accept()(200, "OK");
      return std::nullopt;
    }
    if (lead == Lead::elsewhere) find_own_room();
    if (auto refusal = lead == Lead::staff ? check_room() : check_adding()) return refusal;
    // A call of the centre's is about its caller even while they are not there.
    const bool about_caller = conference_.caller() != nullptr || conference_.outlives_parties;
    DialOut call{
        .target = target_,
        .profile = {.referred_by = referrer_for_roster(), .helps = about_caller && rights_.in_charge()},
        .context = conference_.context()};
    call.profile.who.caller.display_name = codecs::t140::clean_name(refer_to_.display_name);
    if (rights_.party() != nullptr) call.profile.added_by = rights_.party()->id();
    add_referred_by(call.headers);
    // Only these pass: an escaped From, Route or P-Asserted-Identity would let the requester speak as us.
    for (const std::string_view name : {"Replaces", "Subject", "Accept-Contact", "User-to-User"})
      call.headers.copy(escaped_, name);
    if (!call.headers.has("Replaces")) call.headers.copy(request_.headers(), "Replaces");

    const bool transfer = target_.parameters.has("serviceurn");
    if (pulls_in()) {
      call.headers.add("Require", "replaces");
      // With a caller here already, it is somebody whom the call taker has consulted.
      if (conference_.caller() == nullptr) call.profile.role = Role::caller;
    } else if (transfer && rights_.in_charge()) {
      call.profile.role = Role::moderator;
    }
    if (auto refusal = lead == Lead::staff ? services_.procedures->address(conference_, call) : std::nullopt)
      return refusal;
    conference_.emergency = conference_.emergency || transfer;
    call.context.supplement(request_.message, rights_.who().trusted, rights_.who().authorised());
    call.context.supplement({.headers = escaped_}, rights_.who().trusted, rights_.who().authorised());
    if (conference_.emergency)
      call.context.mint_identifiers(services_.agent.tokens(), services_.settings.domain);
    // What a call taker says of the call holds for later transfers too.
    if (rights_.in_charge()) conference_.context() = call.context;

    call.report = accept();
    dial_out(services_, conference_, std::move(call));
    return std::nullopt;
  }

  std::optional<Refusal> refer() {
    if (auto refusal = check_adding()) return refusal;
    const std::optional<sip::Uri> inner = sip::uri_of(escaped_.get("Refer-To"));
    if (escaped_.has("Refer-To") && (!inner || inner->user != conference_.name()))
      return Refusal{403, "the focus refers people only to this conference"};
    const std::shared_ptr<sip::Dialog> dialog = dialog_to(services_, conference_, target_);
    if (const auto devices = services_.home.devices_at(target_)) devices->front().lead(*dialog);
    sip::Message request = dialog->request("REFER");
    request.headers.add("Refer-To", "<" + conference_.uri() + ">");
    add_referred_by(request.headers);
    const auto permits = [&access = services_.access, target = target_, registered = dialog->registered](
                             const sip::Flow& flow) { return registered || access.may_call(target, &flow); };
    sip::Referrer::send(services_.agent, dialog, std::move(request), permits, accept());
    return std::nullopt;
  }

  std::optional<Refusal> remove() {
    std::vector<Participant*> named;
    for (Participant& party : conference_.parties()) {
      const bool unseen = party.controls().monitor && !rights_.in_charge() && rights_.party() != &party;
      if (names(party) && !unseen) named.push_back(&party);
    }
    if (named.empty() && target_.user == conference_.name()) return end_conference();
    if (named.empty()) return Refusal{404, "nobody in the conference has that URI"};
    // A URI with a port or parameters may single out one of a user's devices.
    std::erase_if(named, [this, exact = std::ranges::any_of(named, [this](const Participant* each) {
                                  return is_device(*each);
                                })](const Participant* each) { return exact && !is_device(*each); });
    if (!std::ranges::all_of(named, [&](const Participant* party) { return rights_.may_remove(*party); })) {
      return Refusal{403, "only a moderator may remove that party"};
    }
    const Report report = accept();
    named.back()->call().part(
        [report](const sip::Message& response) { report(response.status, response.reason); });
    std::vector<mixer::LegId> legs;
    std::ranges::transform(named, std::back_inserter(legs), &Participant::id);
    conference_.remove_all(legs, Departure::booted, "removed");
    return std::nullopt;
  }

 private:
  /// A phone puts its own domain after a room's name, and DNS need not know that domain.
  void find_own_room() {
    const HomeDomain& home = services_.home;
    if (!home.answers_for(target_) || home.is_own_address(target_) || !home.account_at(target_).empty())
      return;
    const Conference* room = directory_.find(target_.user);
    if (room == nullptr && target_.dialled() != "echo") return;
    const sip::Uri own = sip::Uri::parse((room != nullptr ? *room : conference_).uri()).value_or(target_);
    target_.host = own.host;
    target_.port = own.port;
    target_.parameters.remove("transport");
    if (own.parameters.has("transport"))
      target_.parameters.add("transport", std::string(own.parameters.get("transport")));
  }

  [[nodiscard]] std::optional<Refusal> check_room() const {
    const bool passes_on =
        conference_.transferable && rights_.party() != nullptr && conference_.parties().size() == 2;
    if (conference_.full() || (conference_.two_party && !passes_on)) return Refusal{486, "the room is full"};
    return std::nullopt;
  }

  [[nodiscard]] bool is_device(const Participant& party) const {
    sip::Uri plain = target_;
    plain.parameters.remove("method");
    return plain.to_string() == party.endpoint() && plain.to_string() != party.entity();
  }

  /// A hidden party goes by their made-up URI alone, or the answer would give them away.
  [[nodiscard]] bool names(const Participant& party) const {
    if (party.caller().anonymous) return target_.address() == party.entity();
    const std::optional<sip::Uri> contact = sip::Uri::parse(party.call().dialog().remote_target);
    return party.caller().is(target_.address()) || target_.address() == party.entity() || is_device(party) ||
           (contact && contact->address() == target_.address());
  }

  std::optional<Refusal> end_conference() {
    if (!rights_.in_charge()) return Refusal{403, "only a moderator may end the conference"};
    accept()(200, "OK");
    conference_.end("the conference was ended");
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Refusal> check_adding() const {
    if (!rights_.may_add()) return Refusal{403, "you may not add parties to this conference"};
    if (auto refusal = check_room()) return refusal;
    return directory_.check_target(target_);
  }

  [[nodiscard]] std::string referrer_for_roster() const {
    if (rights_.party() != nullptr) return rights_.party()->entity();
    return rights_.who().caller.anonymous ? "" : rights_.who().caller.uri;
  }

  void add_referred_by(sip::Headers& headers) const {
    // The requester's own word counts only from a trusted peer.
    const std::string own_word = sip::well_formed_reference(request_.headers().get("Referred-By"));
    if (rights_.who().trusted && !own_word.empty()) {
      headers.add("Referred-By", own_word);
    } else if (const std::string referrer = referrer_for_roster(); !referrer.empty()) {
      headers.add("Referred-By", "<" + referrer + ">");
    }
  }

  Report accept() { return accept_refer(services_.agent, conference_, request_, dialog_); }

  Services& services_;
  Directory& directory_;
  Conference& conference_;
  const Rights& rights_;
  const sip::Incoming& request_;
  std::shared_ptr<sip::Dialog> dialog_;
  sip::NameAddress refer_to_;
  sip::Uri target_;
  sip::Headers escaped_;
};

}  // namespace

std::optional<Refusal> handle_refer(Services& services, Directory& directory, Conference& conference,
                                    const Rights& rights, const sip::Incoming& request,
                                    std::shared_ptr<sip::Dialog> dialog) {
  const std::vector<std::string_view> values = request.headers().list("Refer-To");
  if (values.size() != 1) return Refusal{400, "a REFER needs exactly one Refer-To"};
  const std::optional<sip::NameAddress> refer_to = sip::NameAddress::parse(values[0]);
  const std::optional<sip::Uri> target = refer_to ? sip::Uri::parse(refer_to->uri) : std::nullopt;
  if (!target) return Refusal{400, "Refer-To has no valid URI"};
  // Without angle brackets, the URI's parameters read as the header's.
  const std::string method(target->parameters.has("method") ? target->parameters.get("method")
                                                            : refer_to->parameters.get("method"));

  Referral referral(services, directory, conference, rights, request, std::move(dialog), *refer_to, *target);
  if (sip::same(method, "BYE")) return referral.remove();
  if (has_priority(request.headers(), rights.who().trusted)) conference.has_priority = true;
  // A transfer to a service makes it an emergency, and pulling a caller in comes before that.
  const bool urgent = conference.urgent() || target->parameters.has("serviceurn") || referral.pulls_in();
  if (auto refusal = directory.check_load(urgent, &conference)) return refusal;
  if (sip::same(method, "REFER")) return referral.refer();
  if (method.empty() || sip::same(method, "INVITE")) return referral.add();
  return Refusal{501, "Refer-To can ask for INVITE, BYE or REFER"};
}

}  // namespace tercet::focus
