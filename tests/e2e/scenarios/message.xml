<?xml version="1.0"?>
<scenario name="message">
  <send retrans="500"><![CDATA[
    MESSAGE sip:room@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <tel:+15550199>;tag=[call_number]
    To: <sip:room@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 MESSAGE
    Max-Forwards: 70
    Content-Type: text/plain
    Content-Length: [len]

    Sent by SIPp
  ]]></send>
  <recv response="200"/>
</scenario>
