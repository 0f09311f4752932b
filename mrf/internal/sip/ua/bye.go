package ua

import "github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"

// receiveBye ends the dialog at once, unless the BYE requires something of the far end of a relayed
// call. That one is passed on as any other request is, since the far end may refuse it.
func (d *Dialog) receiveBye(req *Request) {
	isJoined := d.state == confirmed && d.represented != nil && d.represented.state == confirmed
	if isJoined && d.leg.handling != Served && req.RequiresOfFarEnd() {
		d.leg.handler.Requested(d, req)
		return
	}
	reply := sipmsg.Reply{Status: sipmsg.OK}
	if d.byeReport != nil {
		reply.Body = d.byeReport()
	}
	req.Respond(reply)
}

// ReportOnBye names what gives the body of the 200 to the peer's BYE (RFC 5552 section 4.2).
func (d *Dialog) ReportOnBye(report func() sipmsg.Body) { d.byeReport = report }

// respondToBye ends the dialog with a 2xx.
func (r *Request) respondToBye(reply sipmsg.Reply) {
	d := r.dialog
	r.sendFinal(r.response(reply))
	if reply.Status.IsSuccess() && d.state != terminated {
		wasEarly := d.state == early
		d.terminate()
		d.leg.role.dialogClosed(d, wasEarly, r.Message)
	}
}
