<?xml version="1.0"?>
<scenario name="One fork plays, another answers, and its media moves">
  {{template "invite"}}
  <send><![CDATA[
    SIP/2.0 183 Session Progress
    {{template "response" "callee"}}
    Require: 100rel
    RSeq: 7
    P-Early-Media: inactive
    {{template "sdp" .Second}}
  ]]></send>
  <recv request="PRACK"/>
  {{template "ok"}}
  <send><![CDATA[
    SIP/2.0 183 Session Progress
    {{template "response" "guide"}}
    Require: 100rel
    RSeq: 1
    P-Early-Media: sendonly
    {{template "sdp" 9}}
  ]]></send>
  <recv request="PRACK"/>
  {{template "ok"}}
  <send><![CDATA[
    UPDATE [$contact] SIP/2.0
    {{template "request" "guide"}}
    CSeq: 1 UPDATE
    {{template "sdp" .First}}
  ]]></send>
  <recv response="200"/>
  <pause milliseconds="1500"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    {{template "response" "callee"}}
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  <send><![CDATA[
    INVITE [$contact] SIP/2.0
    {{template "request" "callee"}}
    CSeq: 1 INVITE
    {{template "sdp" .Second}}
    a=sendonly
  ]]></send>
  <recv response="100"/>
  <recv response="200">
    <action><ereg regexp="a=recvonly" search_in="body" check_it="true" assign_to="seen"/></action>
  </recv>
  <send><![CDATA[
    ACK [$contact] SIP/2.0
    {{template "request" "callee"}}
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <pause milliseconds="1500"/>
  <send><![CDATA[
    BYE [$contact] SIP/2.0
    {{template "request" "callee"}}
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
