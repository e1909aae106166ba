#include "control/focus/referrals.hpp"

#include "codecs/t140.hpp"
#include "control/focus/dial_out.hpp"
#include "control/sip/referrer.hpp"

namespace tercet::focus {
namespace {

using sip::Refusal;

constexpr Duration kProgressSpacing = 1s;  // RFC 3515 §3.10.

class Referral {
 public:
  Referral(Services& services, Conference& conference, const Rights& rights, const sip::Incoming& request,
           std::shared_ptr<sip::Dialog> dialog, sip::NameAddress refer_to, sip::Uri target)
      : services_(services),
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
    if (auto refusal = check_adding()) return refusal;
    DialOut call{.target = target_,
                 .profile = {.referred_by = referrer_for_roster()},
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
      call.profile.role = Role::caller;
    } else if (transfer && rights_.in_charge()) {
      call.profile.role = Role::moderator;
    }
    conference_.emergency = conference_.emergency || transfer;
    call.context.supplement(request_.message, rights_.who().trusted);
    call.context.supplement({.headers = escaped_}, rights_.who().trusted);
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
    sip::Message request = dialog->request("REFER");
    request.headers.add("Refer-To", "<" + conference_.uri() + ">");
    add_referred_by(request.headers);
    const auto permits = [&access = services_.access, target = target_](const sip::Flow& flow) {
      return access.may_call(target, &flow);
    };
    sip::Referrer::send(services_.agent, dialog, std::move(request), permits, accept());
    return std::nullopt;
  }

  std::optional<Refusal> remove() {
    std::vector<Participant*> named;
    for (Participant& party : conference_.parties()) {
      if (names(party)) named.push_back(&party);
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
    named.back()->call().session().hang_up(
        [report](const sip::Message& response) { report(response.status, response.reason); });
    std::vector<mixer::LegId> legs;
    std::ranges::transform(named, std::back_inserter(legs), &Participant::id);
    conference_.remove_all(legs, Departure::booted, "removed");
    return std::nullopt;
  }

 private:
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
    if (conference_.full() || conference_.two_party) return Refusal{486, "the room is full"};
    return check_destination(services_, target_);
  }

  [[nodiscard]] std::string referrer_for_roster() const {
    if (rights_.party() != nullptr) return rights_.party()->entity();
    return rights_.who().caller.anonymous ? "" : rights_.who().caller.uri;
  }

  void add_referred_by(sip::Headers& headers) const {
    // The requester's own word counts only from a trusted peer.
    if (rights_.who().trusted && request_.headers().has("Referred-By")) {
      headers.add("Referred-By", request_.headers().get("Referred-By"));
    } else if (const std::string referrer = referrer_for_roster(); !referrer.empty()) {
      headers.add("Referred-By", "<" + referrer + ">");
    }
  }

  /// Sends the 200 and the first NOTIFY. What is reported to the result goes out in further ones.
  Report accept() {
    sip::UserAgent& agent = services_.agent;
    if (!dialog_) {
      dialog_ = std::make_shared<sip::Dialog>(sip::Dialog::answering(request_, agent.tokens().text()));
      conference_.sign(*dialog_, true);
    }
    const bool quiet =
        sip::same(sip::Qualified(request_.headers().get("Refer-Sub")).value, "false");  // RFC 4488.
    sip::Message response = request_.response(200, dialog_->local_tag);
    response.headers.add("Contact", agent.contact(*dialog_, request_.flow));
    if (quiet) response.headers.add("Refer-Sub", "false");
    agent.respond(request_, std::move(response));
    const bool first = dialog_->refers++ == 0;
    if (quiet) return [](int /*status*/, const std::string& /*reason*/) {};

    const auto line = std::make_shared<std::string>("100 Trying");
    const auto notifier = sip::Notifier::start(agent, dialog_,
                                               {.event = "refer",
                                                .id = first ? "" : std::to_string(request_.cseq.number),
                                                .spacing = kProgressSpacing,
                                                .body =
                                                    [line](bool /*full*/) {
                                                      return sip::make_part("message/sipfrag;version=2.0",
                                                                            "SIP/2.0 " + *line + "\r\n");
                                                    }},
                                               nullptr);
    return [line, weak = std::weak_ptr(notifier)](int status, const std::string& reason) {
      const std::string news = std::to_string(status) + " " + reason;
      const auto subscription = weak.lock();
      if (!subscription || std::exchange(*line, news) == news) return;
      if (status < 200) {
        subscription->changed();
      } else {
        subscription->terminate("noresource");
      }
    };
  }

  Services& services_;
  Conference& conference_;
  const Rights& rights_;
  const sip::Incoming& request_;
  std::shared_ptr<sip::Dialog> dialog_;
  sip::NameAddress refer_to_;
  sip::Uri target_;
  sip::Headers escaped_;
};

}  // namespace

std::optional<Refusal> handle_refer(Services& services, const Directory& directory, Conference& conference,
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

  Referral referral(services, conference, rights, request, std::move(dialog), *refer_to, *target);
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
