package netio

import "github.com/pion/rtcp"

// RFC 3550 §6.4.1.
const (
	reportHeadSize  = 8 // common header and SSRC
	SenderInfoSize  = 20
	ReportBlockSize = 24
)

// RFC 5761 §4.
const (
	FirstRTCPType = 192
	LastRTCPType  = 223
)

// EachReportBlock finds the report blocks of a compound RTCP packet, and allocates nothing.
// On a shared port, only they tell whom the packet is for.
func EachReportBlock(datagram []byte, receive func(rtcp.ReceptionReport)) {
	var header rtcp.Header
	for len(datagram) >= reportHeadSize && header.Unmarshal(datagram) == nil {
		size := (int(header.Length) + 1) * 4
		if size > len(datagram) {
			return
		}
		start := reportHeadSize
		if header.Type == rtcp.TypeSenderReport {
			start += SenderInfoSize
		}
		end := start + int(header.Count)*ReportBlockSize
		isReport := header.Type == rtcp.TypeSenderReport || header.Type == rtcp.TypeReceiverReport
		for ; isReport && start < end && end <= size; start += ReportBlockSize {
			var block rtcp.ReceptionReport
			if block.Unmarshal(datagram[start:end]) == nil {
				receive(block)
			}
		}
		datagram = datagram[size:]
	}
}

// IsRTCP tells RTCP from RTP by its packet type (RFC 5761 §4).
func IsRTCP(datagram []byte) bool {
	return len(datagram) >= reportHeadSize && datagram[1] >= FirstRTCPType && datagram[1] <= LastRTCPType
}
