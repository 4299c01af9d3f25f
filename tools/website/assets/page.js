// Put this page's sections under its line in the sidebar, and bring that line into view.
{
  const sidebar = document.getElementById("quarto-sidebar"), toc = document.getElementById("TOC");
  const here = sidebar.querySelector(".sidebar-link.active")?.closest("li");
  if (here && toc) here.append(toc);
  if (here) sidebar.scrollTop = here.offsetTop - innerHeight / 2;
}
