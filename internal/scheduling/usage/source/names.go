package source

import (
	"cmp"
	"errors"
	"net"
	"strconv"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

// labels are those of a series that say what it is of.
type labels struct{ Namespace, Pod, Node, Instance string }

func (l labels) tooLong() bool {
	return max(len(l.Namespace), len(l.Pod), len(cmp.Or(l.Node, l.Instance))) > maxNameBytes
}

func podOf(l labels) (types.NamespacedName, error) {
	if l.Namespace == "" || l.Pod == "" {
		return types.NamespacedName{}, errors.New(`each series needs the labels "namespace" and "pod"`)
	}
	return types.NamespacedName{Namespace: l.Namespace, Name: l.Pod}, nil
}

// nodeNames maps whatever a series may call a node to the node's name: the name, an
// address, or an address with the kubelet's port. One that several nodes share maps to "".
type nodeNames map[string]string

func namesOf(nodes []*v1.Node) nodeNames {
	names := nodeNames{}
	for _, node := range nodes {
		port := strconv.Itoa(int(node.Status.DaemonEndpoints.KubeletEndpoint.Port))
		for _, address := range node.Status.Addresses {
			names.add(address.Address, node.Name)
			names.add(net.JoinHostPort(address.Address, port), node.Name)
		}
	}
	for _, node := range nodes {
		names[node.Name] = node.Name
	}
	return names
}

func (n nodeNames) add(alias, name string) {
	if other, taken := n[alias]; taken && other != name {
		name = ""
	}
	n[alias] = name
}

// nodeOf returns the node that a series is of, or if there is none, what the series calls it.
func (n nodeNames) nodeOf(l labels) (string, error) {
	if l.Node != "" {
		// The instance is then no guide: it may be of a node that is gone, whose address was reused.
		return cmp.Or(n[l.Node], l.Node), nil
	}
	if l.Instance == "" {
		return "", errors.New(`each series needs the label "node" or "instance"`)
	}
	host, _, err := net.SplitHostPort(l.Instance)
	if err != nil {
		host = l.Instance
	}
	return cmp.Or(n[l.Instance], n[host], host), nil
}
