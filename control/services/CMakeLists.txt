tercet_library(control_services
  SOURCES abandoned_calls.cpp agent_codes.cpp centre.cpp centre_admission.cpp centre_referrals.cpp dial_plan.cpp
          operations.cpp record.cpp saved_record.cpp states.cpp test_calls.cpp workplace.cpp
          caller/additional_data.cpp caller/caller_data.cpp caller/location.cpp caller/needs.cpp
          cases/assistance.cpp cases/callback.cpp cases/case.cpp cases/case_callback.cpp
          cases/case_understanding.cpp cases/media_offers.cpp
          cases/outcall.cpp cases/psap_case.cpp cases/relay_case.cpp cases/understanding.cpp
          prompts/attendant.cpp prompts/briefing.cpp prompts/gateway_news.cpp prompts/phrases.cpp
          queue/desk.cpp queue/hunt.cpp queue/matching.cpp
  PUBLIC control_focus
  PRIVATE PkgConfig::fmt PkgConfig::json)
