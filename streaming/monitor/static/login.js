// The bed and the moment in the address outlast the signing in, and also a wrong token.

document.forms[0].onsubmit = ({ target }) => {
  if (location.hash !== "#refused") sessionStorage.wanted = location.hash;
  target.action = `/login${sessionStorage.wanted ?? ""}`;
};
