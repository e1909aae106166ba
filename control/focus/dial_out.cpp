#include "control/focus/dial_out.hpp"

#include "control/focus/video_control.hpp"
#include "control/sip/well_formed.hpp"

namespace tercet::focus {
namespace {

/// Headers that say what a call is, as against what it is about. They are sent however little a phone takes.
bool is_essential(const sip::Header& header) {
  return header.name != "History-Info" && header.name != "Accept-Contact" && header.name != "User-to-User";
}

sip::Loads loads_of(const DialOut& request) {
  const auto extras_of = [&](const CallContext& context) {
    sip::Extras extras{context.headers(), context.parts()};
    for (const std::string_view name : {"Priority", "Resource-Priority"}) {
      if (request.headers.has(name)) extras.headers.remove(name);
    }
    for (const sip::Header& header : request.headers.all()) {
      if (!is_essential(header)) extras.headers.add(header.name, header.value);
    }
    return extras;
  };
  sip::Loads loads{{extras_of(request.context),
                    extras_of(request.context.location_only()),
                    extras_of(request.context.without_parts()),
                    {}}};
  std::ranges::copy(request.parts, std::back_inserter(loads[sip::Load::everything].parts));
  return loads;
}

}  // namespace

std::optional<sip::Refusal> check_destination(const Services& services, const sip::Uri& target) {
  if (const std::string obstacle = services.home.obstacle_to(target); !obstacle.empty())
    return sip::Refusal{480, obstacle};
  if (!services.home.account_at(target).empty()) return std::nullopt;
  if (!target.is_sip() && !services.settings.agent.outbound_proxy)
    return sip::Refusal{416, "only sip and sips URIs can be called without an outbound proxy"};
  const std::optional<sip::Uri> service = sip::Uri::parse(target.parameters.get("serviceurn"));
  if (target.parameters.has("serviceurn") && (!service || service->scheme != "urn"))
    return sip::Refusal{400, "serviceurn is not a URN"};
  if (!services.access.may_call(target, nullptr)) return sip::Refusal{403, "that destination is not allowed"};
  return std::nullopt;
}

std::shared_ptr<sip::Dialog> dialog_to(Services& services, const Conference& conference,
                                       const sip::Uri& target, std::string from) {
  sip::Uri plain = target;
  plain.parameters.remove("method");
  plain.parameters.remove("serviceurn");
  remove_video_wishes(plain);
  const std::optional<sip::Uri> service = sip::Uri::parse(target.parameters.get("serviceurn"));
  const std::optional<sip::NameAddress> named = sip::NameAddress::parse(from);
  from = named ? sip::well_formed(*named).to_string() : "<" + conference.uri() + ">";
  std::shared_ptr<sip::Dialog> dialog = services.agent.new_dialog(std::move(from), service.value_or(plain));
  if (service) {
    if (!plain.parameters.has("lr")) plain.parameters.add("lr", "");
    dialog->routes.push_back("<" + plain.to_string() + ">");
  }
  conference.sign(*dialog, true);
  return dialog;
}

Participant& dial_out(Services& services, Conference& conference, DialOut request) {
  const Access& access = services.access;
  sip::Invitation invitation{
      .dialog = dialog_to(services, conference, request.target, request.from),
      .loads = loads_of(request),
      .ring_time = request.ring_time.value_or(services.settings.dial_out.ring_time),
      .locate = [&home = services.home](const sip::Uri& target) { return home.devices_at(target); },
      .permits =
          [&access, named = request.configured ? request.target.address() : ""](const sip::Uri& target,
                                                                                const sip::Flow& flow) {
            return target.address() == named || access.may_call(target, &flow);
          },
      .confidential = request.asserted.value_or(conference.asserted()),
      .trusts = [&access](const sip::Flow& flow) { return access.trusts(flow); }};
  conference.sign(*invitation.dialog, !request.profile.ordinary);
  std::ranges::copy_if(request.headers.all(), std::back_inserter(invitation.headers.all()), is_essential);

  Profile& profile = request.profile;
  const Caller asked = profile.who.caller;
  profile.who = access.callee(request.target);
  profile.who.caller.display_name = asked.display_name;
  profile.who.caller.anonymous = asked.anonymous;
  profile.who.account = services.home.account_at(request.target);
  profile.options = request.target;
  profile.joining = Joining::dialed_out;
  if (profile.role == Role::caller) profile.who.moderator = false;
  if (profile.who.moderator) profile.role = Role::moderator;
  Participant& party = conference.add(std::move(profile));
  // A queue moves on to somebody else instead.
  std::function<sip::Invitation()> again;
  if (party.controls().tty == Tty::yes && !request.ring_time) {
    again = [&services, &conference, invitation, target = request.target, from = request.from]() mutable {
      const std::string parameters = invitation.dialog->contact_parameters;
      invitation.dialog = dialog_to(services, conference, target, from);
      invitation.dialog->contact_parameters = parameters;
      return invitation;
    };
  }
  party.dial(std::move(invitation), std::move(request.report), std::move(again));
  return party;
}

}  // namespace tercet::focus
