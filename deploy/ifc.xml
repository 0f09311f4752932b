<?xml version="1.0" encoding="UTF-8"?>
<!-- A subscriber's profile (3GPP TS 29.228) that sends every call for it to mrf.
     docs/ims.md explains it. -->
<IMSSubscription>
  <PrivateID>001010000000001@ims.example.net</PrivateID>
  <ServiceProfile>
    <PublicIdentity>
      <Identity>sip:+81311112222@ims.example.net</Identity>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>tel:+81311112222</Identity>
    </PublicIdentity>
    <InitialFilterCriteria>
      <!-- The lowest number goes first. -->
      <Priority>30</Priority>
      <TriggerPoint>
        <!-- Every group must hold, and one SPT is enough for a group. -->
        <ConditionTypeCNF>1</ConditionTypeCNF>
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>0</Group>
          <Method>INVITE</Method>
        </SPT>
        <!-- Terminating, registered. -->
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <SessionCase>1</SessionCase>
        </SPT>
        <!-- Terminating, unregistered: a phone that is off is forwarded too. -->
        <SPT>
          <ConditionNegated>0</ConditionNegated>
          <Group>1</Group>
          <SessionCase>2</SessionCase>
        </SPT>
      </TriggerPoint>
      <ApplicationServer>
        <ServerName>sip:192.0.2.10:5060</ServerName>
        <!-- If the server is down, the call goes on without it. -->
        <DefaultHandling>0</DefaultHandling>
      </ApplicationServer>
    </InitialFilterCriteria>
  </ServiceProfile>
</IMSSubscription>
