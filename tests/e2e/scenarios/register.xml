<?xml version="1.0"?>
<scenario name="register">
  <send retrans="500"><![CDATA[
    REGISTER sip:psap.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:[service]@psap.example>;tag=[call_number]
    To: <sip:[service]@psap.example>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Max-Forwards: 70
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    REGISTER sip:psap.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:[service]@psap.example>;tag=[call_number]
    To: <sip:[service]@psap.example>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Max-Forwards: 70
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>
    [authentication]
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
