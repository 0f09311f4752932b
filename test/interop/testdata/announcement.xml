<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Answered, and ended by the server">
  {{template "invite" .}}
  {{template "answer"}}
  {{template "await bye"}}
</scenario>
