tercet_library(control_focus
  SOURCES access.cpp admission.cpp attended_transfer.cpp call.cpp call_context.cpp caller.cpp conference.cpp
          controls.cpp dial_out.cpp directory.cpp farewells.cpp focus.cpp home_domain.cpp leg_streams.cpp message_body.cpp
          message_sender.cpp messaging.cpp participant.cpp passed_on.cpp refer_progress.cpp referrals.cpp rights.cpp
          roster.cpp transcript.cpp uri_list.cpp video_control.cpp
  PUBLIC control_pidf control_sdp mixer_engine)
